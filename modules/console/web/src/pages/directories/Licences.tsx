import { ShieldCheck } from 'lucide-preact';
import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { to } from '../../app/router';
import { filterBy, Segments } from '../../ui/controls';
import { capital, count, day } from '../../ui/format';
import { Badge, Card, Page } from '../../ui/layout';
import { Empty, useLoad } from '../../ui/load';
import { PagedTable, pageOf } from '../../ui/Table';

export function TimeLeft({ of: { daysLeft, status } }: { of: Pick<Schemas['OwnLicense'], 'daysLeft' | 'status'> }) {
  if (daysLeft === null) return <Badge>No expiry date</Badge>;
  if (daysLeft < 0) return <Badge tone="bad">Expired {count(-daysLeft, 'day')} ago</Badge>;
  return <Badge tone={status === 'EXPIRING' ? 'warn' : 'good'}>{daysLeft === 0 ? 'Last day' : `${count(daysLeft, 'day')} left`}</Badge>;
}

export function Licences() {
  const within = filterBy('days', [
    ['30', '30 days'],
    ['90', '90 days'],
    ['365', 'A year'],
  ]);
  const due = useLoad((signal) => api.get('~/drivers/compliance', { query: { days: Number(within.value) }, signal }), [within.value]);
  return (
    <Page title="Expiring licences" about="Of drivers and carriers, soonest first.">
      <Card>
        <div class="toolbar">
          <Segments label="Expiring within" {...within} />
        </div>
        <PagedTable
          of={pageOf(due)}
          empty={<Empty icon={ShieldCheck} title="No licence expires in that time" />}
          columns={[
            { label: 'Holder', cell: ({ holder, id, name }) => <a href={to(`${holder}s`, id)}>{name}</a> },
            { label: 'Kind', minor: true, cell: ({ holder }) => capital(holder) },
            { label: 'Licence', cell: (licence) => licence.number },
            { label: 'Expires', cell: ({ expires }) => day(expires) },
            { label: 'Time left', corner: true, cell: (licence) => <TimeLeft of={licence} /> },
          ]}
        />
      </Card>
    </Page>
  );
}
