// The built-in map's borders and towns, fetched from this server when first drawn.
import type { MultiPolygon, Polygon, Position } from 'geojson';
import { feature } from 'topojson-client';
import type { GeometryCollection, Topology } from 'topojson-specification';
import { send } from '../api/http';
import { mercator, unbroken } from './mercator';

/** Filled in by the build. */
declare const OUTLINE_FILES: Record<'coarse' | 'fine' | 'towns', string>;

export type Town = [name: string, latitude: number, longitude: number, firstZoom: number];

/** A closed line as x, y, x, y…, projected, with the box around it. */
export interface Ring {
  points: Float64Array;
  box: [left: number, top: number, right: number, bottom: number];
}

function project(positions: Position[]): Ring {
  const line = unbroken(positions.map(([longitude = 0, latitude = 0]) => ({ latitude, longitude })));
  const [first = 0, last = 0] = [line[0]?.[1], line.at(-1)?.[1]];
  // Antarctica's coast goes once around, and is closed over the pole.
  if (Math.abs(first - last) > 180) line.push([-90, last], [-90, first]);
  const ring: Ring = { points: new Float64Array(2 * line.length), box: [2, 2, -1, -1] };
  line.forEach(([latitude, longitude], i) => {
    const { x, y } = mercator(latitude, longitude);
    const { box, points } = ring;
    [points[2 * i], points[2 * i + 1]] = [x, y];
    ring.box = [Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y)];
  });
  return ring;
}

/** Fetches once, unless it fails. */
function cached<File, T>(name: keyof typeof OUTLINE_FILES, prepare: (file: File) => T): () => Promise<T> {
  let loading: Promise<T> | undefined;
  return () => {
    loading ??= send(OUTLINE_FILES[name])
      .then(async (response) => prepare(await response.json()))
      .catch((error: unknown) => {
        loading = undefined;
        throw error;
      });
    return loading;
  };
}

function rings(world: Topology<{ countries: GeometryCollection }>): Ring[] {
  const shapes = feature(world, world.objects.countries).features.map(({ geometry }) => geometry as Polygon | MultiPolygon);
  return shapes.flatMap((shape) => (shape.type === 'Polygon' ? shape.coordinates : shape.coordinates.flat())).map(project);
}

export const coarseLand = cached('coarse', rings);
export const fineLand = cached('fine', rings);
export const towns = cached('towns', (list: Town[]) =>
  list.map(([name, latitude, longitude, zoom]) => ({ name, zoom, ...mercator(latitude, longitude) })),
);
