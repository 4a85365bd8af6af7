import { Route } from 'lucide-preact';
import { api } from '../../api/client';
import { param, setParams } from '../../app/router';
import { DayPicker } from '../../ui/controls';
import { dayOr, spanOf, today } from '../../ui/days';
import { between, distance, duration, number, speed, time, words } from '../../ui/format';
import { Badge, Card, Facts, Page } from '../../ui/layout';
import { Empty, Loaded, useLoad } from '../../ui/load';

export function MyTrips() {
  const day = dayOr(param('day'), today());
  const driving = useLoad(
    (signal) =>
      Promise.all([
        api.get('~/drivers/me/trips', { query: spanOf(day), signal }),
        api.get('~/drivers/me/events', { query: spanOf(day), signal }),
      ]),
    [day],
  );
  return (
    <Page title="My trips" actions={<DayPicker value={day} onChange={(next) => setParams({ day: next })} />}>
      <Loaded of={driving}>
        {([trips, events]) => (
          <>
            {trips.length === 0 ? (
              <Empty icon={Route} title="No trips that day" />
            ) : (
              <>
                <Facts
                  figures
                  of={[
                    ['Distance', distance(trips.reduce((km, trip) => km + trip.distanceKm, 0))],
                    ['Driving', duration(trips.reduce((ms, trip) => ms + Date.parse(trip.endedAt) - Date.parse(trip.startedAt), 0) / 1000)],
                    ['Trips', number(trips.length)],
                    ['Events', number(events.length)],
                  ]}
                />
                <Card>
                  <ul class="list">
                    {trips.toReversed().map((trip) => (
                      <li key={trip.startedAt}>
                        <div>
                          <strong>
                            {time(trip.startedAt)} – {time(trip.endedAt)}
                          </strong>
                          <p class="hint">
                            {trip.truckPlate} · {between(trip.startedAt, trip.endedAt)} · top {speed(trip.maxSpeed)}
                          </p>
                        </div>
                        <strong>{distance(trip.distanceKm)}</strong>
                      </li>
                    ))}
                  </ul>
                </Card>
              </>
            )}
            {events.length > 0 && (
              <Card title="Driving events">
                <ul class="list">
                  {events.toReversed().map((event) => (
                    <li key={event.timestamp + event.eventType}>
                      <div>
                        <strong>{words(event.eventType)}</strong>
                        <p class="hint">
                          {time(event.timestamp)} · {event.truckPlate}
                        </p>
                      </div>
                      {event.severity && <Badge tone="warn">{words(event.severity)}</Badge>}
                    </li>
                  ))}
                </ul>
              </Card>
            )}
          </>
        )}
      </Loaded>
    </Page>
  );
}
