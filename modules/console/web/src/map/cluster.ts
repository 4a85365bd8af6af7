export interface Cluster<T> {
  /** Its first member, which also gives it its place, so that clusters neither overlap nor wander. */
  seed: T;
  x: number;
  y: number;
  members: T[];
}

/** Gathers points that lie within radius of a cluster's seed, in one pass over a grid. */
export function cluster<T>(items: Iterable<T>, radius: number, place: (item: T) => { x: number; y: number } | undefined): Cluster<T>[] {
  const clusters: Cluster<T>[] = [];
  const grid = new Map<number, Cluster<T>[]>();
  const cell = (x: number, y: number) => Math.floor(x / radius) * 4096 + Math.floor(y / radius);

  function within(x: number, y: number) {
    for (let dx = -radius; dx <= radius; dx += radius) {
      for (let dy = -radius; dy <= radius; dy += radius) {
        for (const other of grid.get(cell(x + dx, y + dy)) ?? []) {
          if ((other.x - x) ** 2 + (other.y - y) ** 2 < radius ** 2) return other;
        }
      }
    }
  }

  for (const item of items) {
    const at = place(item);
    if (!at) continue;
    const near = within(at.x, at.y);
    if (near) {
      near.members.push(item);
    } else {
      const made = { seed: item, ...at, members: [item] };
      clusters.push(made);
      grid.set(cell(at.x, at.y), [...(grid.get(cell(at.x, at.y)) ?? []), made]);
    }
  }
  return clusters;
}
