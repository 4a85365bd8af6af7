import { Pencil } from 'lucide-preact';
import { useMemo } from 'preact/hooks';
import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { canWrite, has } from '../../app/org';
import { go, param, setParams, to } from '../../app/router';
import { cornersOf, describe, Fences, shapeOf } from '../../map/Fences';
import { Frame, MapView } from '../../map/MapView';
import { Button, DayPicker } from '../../ui/controls';
import { dayOf, dayOr, spanOf, today } from '../../ui/days';
import { between, time } from '../../ui/format';
import { Heading } from '../../ui/layout';
import { Empty, Loaded, useLoad } from '../../ui/load';
import { confirm } from '../../ui/overlays';

export function FenceDetail({ fence }: { fence: Schemas['Geofence'] }) {
  const { id, name } = fence;
  const alone = useMemo(() => [fence], [fence]);
  const remove = () =>
    confirm(`Delete ${name}?`, 'Its shape is gone for good. Past alerts stay.', 'Delete', async () => {
      await api.delete('~/geofences/{id}', { id });
      go(to('geofences'), { replace: true });
    });
  return (
    <div class="split">
      <div class="panel">
        <Heading title={name} about={describe(fence)} back={{ href: to('geofences'), label: 'Geofences' }} />
        {canWrite() && (
          <div class="panel-tools row">
            <a class="button" href={to('geofences', id, { edit: 1 })}>
              <Pencil />
              Edit
            </a>
            <Button kind="risky" onClick={remove}>
              Delete
            </Button>
          </div>
        )}
        {has('asset') && <Visits id={id} />}
      </div>
      <MapView label={`Map of ${name}`}>
        <Frame points={() => cornersOf(shapeOf(fence))} subject={id} closest={13} />
        <Fences fences={alone} />
      </MapView>
    </div>
  );
}

function Visits({ id }: { id: number }) {
  const day = dayOr(param('day'), today());
  const visits = useLoad((signal) => api.get('~/geofences/{id}/visits', { id, query: { ...spanOf(day), limit: 500 }, signal }), [day]);
  return (
    <>
      <div class="panel-tools row apart">
        <h2>Visits</h2>
        <DayPicker value={day} onChange={(next) => setParams({ day: next })} />
      </div>
      <Loaded of={visits}>
        {({ items, nextCursor }) =>
          items.length === 0 ? (
            <Empty title="No visits that day" />
          ) : (
            <ul class="picks">
              {items.map(({ assetId, enteredAt, exitedAt }) => (
                <li key={assetId + enteredAt}>
                  <a href={to('assets', assetId, { day: dayOf(enteredAt), at: enteredAt })}>
                    <strong class="clipped">{assetId}</strong>
                    <span>{time(enteredAt)}</span>
                    <span class="hint">{exitedAt ? between(enteredAt, exitedAt) : 'still there'}</span>
                  </a>
                </li>
              ))}
              {nextCursor && <li class="more muted">These are the day’s first 500.</li>}
            </ul>
          )
        }
      </Loaded>
    </>
  );
}
