import { CameraOff } from 'lucide-preact';
import { useEffect, useState } from 'preact/hooks';
import { api } from '../../api/client';
import { setParams } from '../../app/router';
import { Button } from '../../ui/controls';
import { dayOf } from '../../ui/days';
import { dateTime, exactTime } from '../../ui/format';
import { Empty, Loaded, useLoad } from '../../ui/load';
import { closeDialog, openDialog, report } from '../../ui/overlays';
import type { Cursor } from './Playback';

/** An older frame says nothing of the moment. */
const staleMs = 5 * 60_000;

/** The frame that the camera had last taken at the cursor's time. */
export function Camera({ deviceId, at, newest }: { deviceId: string; at: Cursor; newest: number }) {
  const wanted = Math.floor(at.value ?? newest);
  const [asked, setAsked] = useState(wanted);
  const read = useLoad(
    async (signal) => {
      const span = { from: new Date(asked - staleMs).toISOString(), to: new Date(asked + 1000).toISOString() };
      const [frame] = (
        await api.get('~/stream/devices/{deviceId}/frames', { deviceId, query: { ...span, order: 'desc', limit: 1 }, signal })
      ).items;
      return frame ?? null;
    },
    [asked],
  );
  // One request at a time, and a few a second, however fast the cursor runs.
  const [rested, setRested] = useState(false);
  useEffect(() => {
    setRested(false);
    const timer = read.pending ? undefined : setTimeout(() => setRested(true), 200);
    return () => clearTimeout(timer);
  }, [read]);
  useEffect(() => {
    if (!rested || wanted === asked) return;
    setRested(false);
    setAsked(wanted);
  }, [rested, wanted]);

  async function goToNearest() {
    const { timestamp } = await api.get('~/stream/devices/{deviceId}/frames/nearest', {
      deviceId,
      query: { at: new Date(wanted).toISOString() },
    });
    at.value = Date.parse(timestamp);
    setParams({ day: dayOf(timestamp), at: timestamp });
  }

  return (
    <section class="card camera" aria-label="Camera">
      <Loaded of={read}>
        {(frame) =>
          frame ? (
            <figure>
              <img src={`${frame.thumbnailUrl}&size=640`} alt={`Camera at ${exactTime(frame.timestamp)}`} />
              <figcaption>
                {exactTime(frame.timestamp)}
                <a href={frame.url} target="_blank" rel="noreferrer">
                  Full size
                </a>
              </figcaption>
            </figure>
          ) : (
            <Empty
              icon={CameraOff}
              title="No camera frame at this time"
              action={
                <Button kind="small" onClick={() => void goToNearest().catch(report)}>
                  Go to the nearest
                </Button>
              }
            />
          )
        }
      </Loaded>
    </section>
  );
}

export const openFootage = (title: string, id: string) => openDialog(title, <Footage id={id} />);

/** Reads the event afresh, since its signed addresses last only minutes. */
function Footage({ id }: { id: string }) {
  const event = useLoad((signal) => api.get('~/stream/events/{id}', { id, signal }));
  return (
    <div class="stack footage">
      <Loaded of={event}>
        {({ occurredAt, media }) => (
          <>
            <p class="muted">{dateTime(occurredAt)}</p>
            {media.map(({ id: key, contentType, url }) => {
              if (contentType.startsWith('image/')) return <img key={key} src={url} alt="What the camera saw" />;
              if (contentType === 'video/mp4') return <video key={key} src={url} controls muted />;
              return (
                <a key={key} href={url} download>
                  Download the clip, which browsers cannot play
                </a>
              );
            })}
          </>
        )}
      </Loaded>
      <div class="form-actions">
        <Button onClick={closeDialog}>Close</Button>
      </div>
    </div>
  );
}
