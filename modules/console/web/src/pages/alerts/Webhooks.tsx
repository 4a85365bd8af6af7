import { Plus, Send, WebhookIcon } from 'lucide-preact';
import { useEffect, useState } from 'preact/hooks';
import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { go, route, to } from '../../app/router';
import { Button, Switch } from '../../ui/controls';
import { Checks, type Entries, Field, invalid } from '../../ui/Form';
import { date, dateTime, number, words } from '../../ui/format';
import { Badge, Card, Facts, Page, Status } from '../../ui/layout';
import { Empty, Loaded, useLoad } from '../../ui/load';
import { attempt, confirm, DialogForm, openDialog } from '../../ui/overlays';
import { CursorTable, cursorPaging, LoadedTable } from '../../ui/Table';
import { reveal } from '../settings/secrets';

type Webhook = Schemas['Webhook'];
type EventName = NonNullable<Schemas['NewWebhook']['events']>[number];

const events: [EventName, string][] = [
  ['alert.opened', 'An alert opens'],
  ['alert.closed', 'An alert closes'],
  ['alert.acknowledged', 'An alert is acknowledged'],
  ['alert.backlog', 'Old reports raise alerts'],
];

const nameOf = (hook: Webhook) => hook.description || (hook.url.split('/')[2] ?? hook.url);
const eventsOf = (hook: Webhook) => hook.events.map(words).join(', ') || 'Every event';
const showSecret = ({ secret }: Webhook) =>
  reveal('The signing secret', { Secret: secret }, 'Check each request’s signature with it, as Standard Webhooks describes.');

function edit(hook?: Webhook) {
  async function submit(entries: Entries) {
    const picked = entries.list('events') as EventName[];
    if (picked.length === 0) throw invalid('events', 'choose at least one');
    const body = {
      url: entries.text('url'),
      description: entries.text('description'),
      events: picked.length === events.length ? [] : picked,
    };
    if (hook) await api.put('~/webhooks/{id}', { id: hook.id, body });
    else showSecret(await api.post('~/webhooks', { body }));
  }
  openDialog(
    hook ? 'Edit webhook' : 'New webhook',
    <DialogForm action={hook ? 'Save' : 'Add webhook'} submit={submit}>
      <Field name="url" label="URL" inputMode="url" placeholder="https://" value={hook?.url} required />
      <Field name="description" label="Description" value={hook?.description} />
      <Checks name="events" label="Send when" options={events} value={hook?.events.length ? hook.events : events.map(([name]) => name)} />
    </DialogForm>,
  );
}

export const Webhooks = () => (/^\d+$/.test(route.value.item) ? <Detail id={Number(route.value.item)} /> : <List />);

function List() {
  const hooks = useLoad((signal) => api.all('~/webhooks', { signal }));
  const turn = (id: number) => (enabled: boolean) => attempt(api.put('~/webhooks/{id}', { id, body: { enabled } }));
  const actions = (
    <Button kind="primary" icon={Plus} onClick={() => edit()}>
      New webhook
    </Button>
  );
  return (
    <Page title="Webhooks" about="Addresses that are told about alerts." actions={actions}>
      <Card>
        <LoadedTable
          of={hooks}
          empty={
            <Empty icon={WebhookIcon} title="No webhooks yet">
              Add one to pass alerts on to your own systems.
            </Empty>
          }
          columns={[
            { label: 'Webhook', cell: (hook) => <a href={to('webhooks', hook.id)}>{nameOf(hook)}</a> },
            { label: 'URL', long: true, cell: (hook) => <span class="mono">{hook.url}</span> },
            { label: 'Events', long: true, cell: eventsOf },
            { label: 'On', corner: true, cell: (hook) => <Switch label={nameOf(hook)} on={hook.enabled} onChange={turn(hook.id)} /> },
          ]}
        />
      </Card>
    </Page>
  );
}

function Detail({ id }: { id: number }) {
  const read = useLoad((signal) => api.get('~/webhooks/{id}', { id, signal }));
  const renew = () =>
    confirm('Make a new secret?', 'Requests are signed with the new one from now on.', 'Make it', () =>
      api.post('~/webhooks/{id}/secret', { id }).then(showSecret),
    );
  const remove = () =>
    confirm('Delete this webhook?', 'Its delivery log goes with it, and what is pending is not sent.', 'Delete', async () => {
      await api.delete('~/webhooks/{id}', { id });
      go(to('webhooks'), { replace: true });
    });
  return (
    <Loaded of={read}>
      {(hook) => (
        <Page
          title={nameOf(hook)}
          beside={hook.enabled ? <Badge tone="good">On</Badge> : <Badge>Off</Badge>}
          back={{ href: to('webhooks'), label: 'Webhooks' }}
          actions={
            <>
              <Button kind="risky" onClick={remove}>
                Delete
              </Button>
              <Button onClick={renew}>New secret</Button>
              <Button onClick={() => edit(hook)}>Edit</Button>
            </>
          }
        >
          <Card padded>
            <Facts
              of={[
                ['URL', <span class="mono">{hook.url}</span>],
                ['Events', eventsOf(hook)],
                ['Added', date(hook.createdAt)],
              ]}
            />
          </Card>
          <Deliveries id={id} />
        </Page>
      )}
    </Loaded>
  );
}

function outcome({ attempts, nextAttemptAt }: Schemas['Delivery']): string {
  const last = attempts.at(-1);
  const answer = last && (last.statusCode ? `HTTP ${last.statusCode} in ${number(last.durationMs)} ms` : last.error);
  return [answer, last && nextAttemptAt && `next attempt ${dateTime(nextAttemptAt)}`].filter(Boolean).join('; ');
}

function Deliveries({ id }: { id: number }) {
  const [round, setRound] = useState(0);
  const query = cursorPaging();
  const page = useLoad((signal) => api.get('~/webhooks/{id}/deliveries', { id, query, signal }), [query.cursor, round]);
  useEffect(() => {
    const timer = setTimeout(() => setRound(round + 1), page.data?.items.some(({ status }) => status === 'PENDING') ? 1500 : 15_000);
    return () => clearTimeout(timer);
  }, [page]);
  const actions = (
    <Button icon={Send} onClick={() => void attempt(api.post('~/webhooks/{id}/test', { id }))}>
      Send a test
    </Button>
  );
  return (
    <Card title="Deliveries" actions={actions}>
      <CursorTable
        of={page}
        empty={<Empty title="Nothing has been sent yet" />}
        columns={[
          { label: 'Event', cell: (delivery) => words(delivery.event) },
          { label: 'When', cell: (delivery) => dateTime(delivery.createdAt) },
          { label: 'Attempts', cell: (delivery) => number(delivery.attempts.length) },
          { label: 'Last answer', long: true, cell: outcome },
          { label: 'Status', corner: true, cell: (delivery) => <Status of={delivery.status} /> },
          {
            label: '',
            cell: ({ id: deliveryId, status }) =>
              status === 'FAILED' && (
                <Button
                  kind="small"
                  onClick={() => void attempt(api.post('~/webhooks/{id}/deliveries/{deliveryId}/retry', { id, deliveryId }))}
                >
                  Retry
                </Button>
              ),
          },
        ]}
      />
    </Card>
  );
}
