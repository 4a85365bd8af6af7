import { ClipboardCheck } from 'lucide-preact';
import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { canWrite, has } from '../../app/org';
import { to } from '../../app/router';
import { Button, filterBy, Segments } from '../../ui/controls';
import { type Entries, TextArea } from '../../ui/Form';
import { count, dateTime, distance } from '../../ui/format';
import { Card, Page, Status } from '../../ui/layout';
import { Empty, useLoad } from '../../ui/load';
import { DialogForm, openDialog } from '../../ui/overlays';
import { PagedTable, paging } from '../../ui/Table';

type Inspection = Schemas['Inspection'];

export function Findings({ of }: { of: Inspection }) {
  const failed = of.checklist.filter(({ ok }) => !ok).map(({ item }) => item);
  if (of.status === 'PASSED') return <span class="muted">{count(of.checklist.length, 'item')} in order</span>;
  return (
    <div>
      {failed.length > 0 && <p>Failed: {failed.join(', ')}</p>}
      {of.defects.map((defect) => (
        <p key={defect}>“{defect}”</p>
      ))}
      {of.resolution && (
        <p class="hint">
          Resolved by {of.resolvedBy}: {of.resolution}
        </p>
      )}
    </div>
  );
}

function resolve(inspection: Inspection) {
  const submit = (entries: Entries) =>
    api.post('~/drivers/inspections/{id}/resolve', { id: inspection.id, body: { resolution: entries.text('resolution') } });
  openDialog(
    `Resolve the defects of ${inspection.truckPlate}`,
    <DialogForm action="Resolve" submit={submit}>
      <Findings of={inspection} />
      <TextArea name="resolution" label="Work done" required />
    </DialogForm>,
  );
}

export function Inspections() {
  const status = filterBy('status', [
    ['', 'All'],
    ['OPEN', 'Open'],
    ['RESOLVED', 'Resolved'],
    ['PASSED', 'Passed'],
  ]);
  const query = { ...paging(), status: status.value || undefined };
  const page = useLoad((signal) => api.page('~/drivers/inspections', { query, signal }), Object.values(query));
  return (
    <Page title="Inspections">
      <Card>
        <div class="toolbar">
          <Segments label="Status" {...status} />
        </div>
        <PagedTable
          of={page}
          empty={
            <Empty icon={ClipboardCheck} title="No inspections">
              Drivers file them from the portal before they set off.
            </Empty>
          }
          columns={[
            { label: 'Truck', cell: (i) => has('fleet') && <a href={to('trucks', i.truckId)}>{i.truckPlate}</a> },
            { label: 'Driver', cell: (i) => <a href={to('drivers', i.driverId)}>{i.driverName}</a> },
            { label: 'Filed', cell: (i) => dateTime(i.createdAt) },
            { label: 'Odometer', minor: true, numeric: true, cell: (i) => distance(i.odometerKm) },
            { label: 'Findings', long: true, cell: (i) => <Findings of={i} /> },
            { label: 'Status', corner: true, cell: (i) => <Status of={i.status} /> },
            canWrite() && {
              label: '',
              cell: (i) =>
                i.status === 'OPEN' && (
                  <Button kind="small" onClick={() => resolve(i)}>
                    Resolve
                  </Button>
                ),
            },
          ]}
        />
      </Card>
    </Page>
  );
}
