import { Plus, Server } from 'lucide-preact';
import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { setup } from '../../api/session';
import { Button } from '../../ui/controls';
import { type Entries, Field } from '../../ui/Form';
import { date } from '../../ui/format';
import { Card } from '../../ui/layout';
import { Empty, useLoad } from '../../ui/load';
import { DialogForm, openDialog } from '../../ui/overlays';
import { PagedTable, pageOf } from '../../ui/Table';
import { Revoke, reveal, stateColumn } from './secrets';

type Client = Schemas['Client'];

const show = ({ name, clientId, clientSecret }: Client) =>
  reveal(
    `The secret of ${name}`,
    { 'Client ID': clientId, 'Client secret': clientSecret },
    `Trade them for a token at ${setup.value.publicUrl}/oauth/token.`,
  );

function create() {
  openDialog(
    'New client',
    <DialogForm action="Create" submit={(entries) => api.post('~/clients', { body: { name: entries.text('name') } }).then(show)}>
      <Field name="name" label="Name" required />
    </DialogForm>,
  );
}

function rotate({ clientId: id, name }: Client) {
  const submit = (entries: Entries) =>
    api.post('~/clients/{id}/rotate', { id, body: { graceHours: entries.number('graceHours') } }).then(show);
  openDialog(
    `A new secret for ${name}`,
    <DialogForm action="Rotate" submit={submit}>
      <Field name="graceHours" label="Hours the old secret still works" type="number" min={0} value={24} required />
    </DialogForm>,
  );
}

const ClientActions = ({ client }: { client: Client }) => (
  <>
    <Button kind="small" onClick={() => rotate(client)}>
      Rotate secret
    </Button>
    <Revoke name={client.name} run={() => api.delete('~/clients/{id}', { id: client.clientId })} />
  </>
);

export function Clients() {
  const clients = useLoad((signal) => api.get('~/clients', { signal }));
  const actions = (
    <Button kind="primary" icon={Plus} onClick={create}>
      New client
    </Button>
  );
  return (
    <Card title="Clients" about="For gateways that send reports and speak OAuth." actions={actions}>
      <PagedTable
        of={pageOf(clients)}
        empty={<Empty icon={Server} title="No clients" />}
        columns={[
          { label: 'Name', cell: (client) => client.name },
          { label: 'Client ID', long: true, cell: (client) => <span class="mono">{client.clientId}</span> },
          { label: 'Created', cell: (client) => date(client.createdAt) },
          stateColumn,
          { label: '', cell: (client) => !client.revokedAt && <ClientActions client={client} /> },
        ]}
      />
    </Card>
  );
}
