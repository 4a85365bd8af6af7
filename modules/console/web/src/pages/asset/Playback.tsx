import type { Signal } from '@preact/signals';
import { Pause, Play } from 'lucide-preact';
import { useEffect, useState } from 'preact/hooks';
import { setParams } from '../../app/router';
import { Dropdown, IconButton } from '../../ui/controls';
import { exactTime, speed } from '../../ui/format';
import { type Fix, whereAt } from './track';

export type Cursor = Signal<number | null>;

const rates = [
  ['10', '10×'],
  ['60', '60×'],
  ['300', '300×'],
  ['1800', '1800×'],
] as const;

export function Playback({ fixes, cursor }: { fixes: Fix[]; cursor: Cursor }) {
  const [playing, setPlaying] = useState(false);
  const [rate, setRate] = useState('300');
  const [first, last] = [fixes[0]?.at ?? 0, fixes.at(-1)?.at ?? 0];
  const at = Math.min(Math.max(cursor.value ?? last, first), last);

  useEffect(() => {
    if (!playing) return;
    let before = performance.now();
    let request = requestAnimationFrame(function step(now) {
      // A hidden tab gets no frames, and must not leap ahead on its return.
      const next = (cursor.value ?? last) + Math.min(Math.max(now - before, 0), 250) * Number(rate);
      before = now;
      cursor.value = next < last ? next : null;
      if (next < last) request = requestAnimationFrame(step);
      else setPlaying(false);
    });
    return () => cancelAnimationFrame(request);
  }, [playing, rate, last]);

  // The address names the moment once it rests, so that it can be sent to someone.
  useEffect(() => {
    if (playing) return;
    const timer = setTimeout(() => setParams({ at: cursor.value && new Date(cursor.value).toISOString() }), 300);
    return () => clearTimeout(timer);
  }, [playing, cursor.value]);

  function toggle() {
    if (!playing) cursor.value = at < last ? at : first;
    setPlaying(!playing);
  }

  function seek(to: number) {
    cursor.value = to < last ? Math.max(to, first) : null;
  }

  function onKeyDown(event: KeyboardEvent) {
    const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    seek(at + direction * 60_000);
  }

  return (
    <div class="playback">
      <IconButton
        kind="primary"
        icon={playing ? Pause : Play}
        label={playing ? 'Pause' : 'Play'}
        disabled={first === last}
        onClick={toggle}
      />
      <input
        type="range"
        aria-label="Time"
        aria-valuetext={exactTime(at)}
        min={0}
        max={Math.ceil((last - first) / 1000)}
        value={Math.ceil((at - first) / 1000)}
        onKeyDown={onKeyDown}
        onInput={(event) => seek(first + 1000 * event.currentTarget.valueAsNumber)}
      />
      <p class="moment">
        <strong>{exactTime(at)}</strong>
        <span class="hint">{speed(whereAt(fixes, at)?.speed)}</span>
      </p>
      <Dropdown label="Playback speed" options={rates} value={rate} onChange={setRate} />
    </div>
  );
}
