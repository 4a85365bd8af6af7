import { useSignal } from '@preact/signals';
import { MapPinOff } from 'lucide-preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { follow } from '../../api/live';
import { has } from '../../app/org';
import { param, route, setParams, to } from '../../app/router';
import { Button, DayPicker, ExportMenu } from '../../ui/controls';
import { dayOf, dayOr, spanOf, today } from '../../ui/days';
import type { Option } from '../../ui/Form';
import { ago, date, distance, duration, number, speed } from '../../ui/format';
import { Card, Facts, Page } from '../../ui/layout';
import { Empty, Loaded, useLoad } from '../../ui/load';
import { allTrucks } from '../fleet/fleet';
import { trucksByAsset } from '../fleet/trucks';
import { Camera } from './Camera';
import { Charts } from './Charts';
import { Journey, type Stage } from './Journey';
import { readings } from './metrics';
import { Playback } from './Playback';
import { RouteMap } from './RouteMap';
import { type Fix, fixOf, withoutJumps } from './track';

type AssetState = Schemas['AssetState'];

const exports: Option[] = [
  ['positions.csv', 'Positions as CSV'],
  ['positions.gpx', 'Positions as GPX'],
  ['positions.geojson', 'Positions as GeoJSON'],
  ['reports.csv', 'Full reports as CSV'],
  ['reports.xlsx', 'Full reports as Excel'],
];

function save(assetId: string, day: string, choice: string) {
  const [name, format] = [`${assetId}-${day}-${choice}`, choice.split('.')[1]];
  return choice.startsWith('positions')
    ? api.download(name, '~/assets/{assetId}/positions', {
        assetId,
        query: { ...spanOf(day), format: format as 'csv' | 'gpx' | 'geojson' },
      })
    : api.download(name, '~/assets/{assetId}/reports', { assetId, query: { ...spanOf(day), format: format as 'csv' | 'xlsx' } });
}

const seenAt = (state: AssetState) => (state.lastSeenAt ? Date.parse(state.lastSeenAt) : 0);
const newer = (state: AssetState, other?: AssetState) => (other && seenAt(other) > seenAt(state) ? other : state);

/** The newest state since the page was opened, even one that came while the tab was hidden or the stream down. */
function useLiveState(assetId: string) {
  const [live, setLive] = useState<AssetState>();
  useEffect(() => {
    const position = (state: AssetState) => state.assetId === assetId && setLive((before) => newer(state, before));
    // A failure leaves what is shown, until the next attempt.
    const sync = () => api.get('~/assets/{assetId}', { assetId }).then(position, () => {});
    return follow({ position, sync });
  }, [assetId]);
  return live;
}

export function Asset() {
  const assetId = route.value.item;
  const day = dayOr(param('day'), today());
  const asset = useLoad(async (signal) => {
    const [state, trucks, cameras] = await Promise.all([
      api.get('~/assets/{assetId}', { assetId, signal }),
      allTrucks(signal, assetId),
      has('stream') ? api.all('~/stream/devices', { signal }) : [],
    ]);
    return {
      state,
      truck: trucksByAsset(trucks).get(assetId),
      filmed: cameras.some(({ deviceId }) => deviceId === assetId),
    };
  });
  const live = useLiveState(assetId);

  return (
    <Loaded of={asset}>
      {({ state: read, truck, filmed }) => {
        const state = live ? newer(live, read) : read;
        const about = (
          <>
            Last report {ago(state.lastSeenAt)}
            {truck && ' · '}
            {truck && <a href={to('trucks', truck.id)}>{`${truck.brand} ${truck.model}`.trim() || 'Truck record'}</a>}
          </>
        );
        const actions = (
          <>
            <DayPicker value={day} onChange={(next) => setParams({ day: next, at: null })} />
            <ExportMenu options={exports} save={(choice) => save(assetId, day, choice)} />
          </>
        );
        return (
          <Page
            title={truck?.licensePlate ?? assetId}
            about={about}
            back={{ href: to('map', '', { asset: assetId }), label: 'Map' }}
            actions={actions}
          >
            <Day key={day} day={day} state={state} filmed={filmed} />
            {Object.keys(state.metrics).length > 0 && (
              <Card title="Latest readings" padded>
                <Facts of={readings(state.metrics)} />
              </Card>
            )}
          </Page>
        );
      }}
    </Loaded>
  );
}

function Day({ day, state, filmed }: { day: string; state: AssetState; filmed: boolean }) {
  const { assetId, position } = state;
  const input = { assetId, query: spanOf(day) };
  const current = position && dayOf(position.timestamp) === day ? position : null;
  // Today goes on: it is read again for each minute that brings a fix, and in between the newest is added to it.
  const read = useLoad(
    async (signal) => {
      const [{ maxSpeedKph }, positions, summary, trips, stops, events, footage] = await Promise.all([
        api.get('~/settings/trips', { signal }),
        api.all('~/assets/{assetId}/positions', { ...input, signal }),
        api.get('~/assets/{assetId}/summary', { ...input, signal }),
        api.all('~/assets/{assetId}/trips', { ...input, signal }),
        api.all('~/assets/{assetId}/stops', { ...input, signal }),
        api.all('~/assets/{assetId}/events', { ...input, signal }),
        filmed ? api.all('~/stream/devices/{deviceId}/events', { deviceId: assetId, query: input.query, signal }) : [],
      ]);
      const reported = positions.flatMap((fix) => (fix ? fixOf(fix) : []));
      return { fixes: withoutJumps(reported, maxSpeedKph), newest: reported.at(-1)?.at ?? 0, summary, trips, stops, events, footage };
    },
    [current?.timestamp.slice(0, 16)],
  );
  const fixes = useMemo((): Fix[] => {
    const known = read.data?.fixes ?? [];
    return current && fixOf(current).at > (read.data?.newest ?? 0) ? [...known, fixOf(current)] : known;
  }, [read.data, current]);

  /** The time that the map, the charts and the camera show. Null follows the newest fix. */
  const cursor = useSignal<number | null>(Date.parse(param('at')) || null);
  const [stage, setStage] = useState<Stage>();

  return (
    <Loaded of={read}>
      {({ summary, ...journey }) => (
        <>
          {fixes.length === 0 ? (
            <NoRoute last={position?.timestamp} />
          ) : (
            <>
              <Facts
                figures
                of={[
                  ['Distance', distance(summary.distanceKm)],
                  ['Trips', number(summary.trips)],
                  ['Moving', duration(summary.movingSeconds)],
                  ['Idling', duration(summary.idleSeconds)],
                  ['Top speed', speed(summary.maxSpeed)],
                ]}
              />
              <div class="with-aside day">
                <Card>
                  <RouteMap label={assetId} fixes={fixes} stops={journey.stops} stage={stage} cursor={cursor} />
                  <Playback fixes={fixes} cursor={cursor} />
                </Card>
                <div class="stack">
                  {filmed && <Camera deviceId={assetId} at={cursor} newest={fixes.at(-1)?.at ?? 0} />}
                  <Journey {...journey} stage={stage} onPick={setStage} cursor={cursor} />
                </div>
              </div>
            </>
          )}
          <Charts day={day} state={state} fixes={journey.fixes} cursor={cursor} />
        </>
      )}
    </Loaded>
  );
}

const NoRoute = ({ last }: { last?: string }) => (
  <Card>
    <Empty
      icon={MapPinOff}
      title="No positions that day"
      action={last && <Button onClick={() => setParams({ day: dayOf(last) })}>Go to {date(last)}, its last</Button>}
    />
  </Card>
);
