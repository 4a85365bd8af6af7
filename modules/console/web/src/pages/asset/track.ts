// A day's fixes, and where the vehicle was between them.
import { latLng } from 'leaflet';
import type { Schemas } from '../../api/http';
import { nearTo } from '../../map/mercator';

export type Fix = NonNullable<Schemas['Position']> & { at: number };

/** Over a longer silence nothing is known, so nothing is filled in. */
export const gapMs = 15 * 60_000;

export const fixOf = (position: NonNullable<Schemas['Position']>): Fix => ({ ...position, at: Date.parse(position.timestamp) });

const longestJump = 5;

/** Leaves out short runs of fixes that are reached or left at an impossible speed, which the API's distances leave out too. */
export function withoutJumps(fixes: Fix[], maxSpeedKph: number): Fix[] {
  const runs: Fix[][] = [];
  for (const [i, fix] of fixes.entries()) {
    const before = fixes[i - 1];
    const metres = before ? latLng(before.latitude, before.longitude).distanceTo([fix.latitude, fix.longitude]) : 0;
    if (before && (3600 * metres) / (fix.at - before.at) <= maxSpeedKph) runs.at(-1)?.push(fix);
    else runs.push([fix]);
  }
  const believed = runs.filter((run) => run.length > longestJump);
  return believed.length > 0 ? believed.flat() : fixes;
}

/** The index of the last item not after a time, or 0. */
export function indexAt(items: readonly { at: number }[], at: number): number {
  let [low, high] = [0, items.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if ((items[middle]?.at ?? 0) <= at) low = middle;
    else high = middle - 1;
  }
  return low;
}

export function whereAt(fixes: Fix[], at: number): Fix | undefined {
  const index = indexAt(fixes, at);
  const [from, to] = [fixes[index], fixes[index + 1]];
  if (!from || !to || at <= from.at) return from;
  if (to.at - from.at > gapMs) return { ...from, speed: null };
  const part = (at - from.at) / (to.at - from.at);
  return {
    ...from,
    latitude: from.latitude + part * (to.latitude - from.latitude),
    longitude: from.longitude + part * (nearTo(from.longitude, to.longitude) - from.longitude),
  };
}
