import type { Position } from 'geojson';
import { circle, featureGroup, latLng, type PathOptions, polygon } from 'leaflet';
import type { Schemas } from '../api/http';
import { count, number } from '../ui/format';
import { element, useLayer } from './MapView';
import { type LatLng, nearTo, unbroken } from './mercator';

type Geofence = Schemas['Geofence'];

/** A fence as it is drawn. Each polygon is its outline and then its holes, and no ring repeats its first corner. */
export type Shape = { kind: 'circle'; centre?: LatLng; radius: number } | { kind: 'area'; polygons: LatLng[][][] };

export function shapeOf({ geometry: { type, coordinates }, radiusMeters }: Geofence): Shape {
  const spot = ([longitude = 0, latitude = 0]: Position) => ({ latitude, longitude });
  if (type === 'Point') return { kind: 'circle', centre: unbroken([spot(coordinates as Position)])[0], radius: radiusMeters ?? 0 };
  const polygons = (type === 'Polygon' ? [coordinates] : coordinates) as Position[][][];
  const open = (ring: Position[]) => (String(ring[0]) === String(ring.at(-1)) ? ring.slice(0, -1) : ring);
  return { kind: 'area', polygons: polygons.map((rings) => rings.map((ring) => unbroken(open(ring).map(spot)))) };
}

/** Undefined while the shape is unfinished. */
export function geometryOf(shape: Shape): Pick<Schemas['NewGeofence'], 'geometry' | 'radiusMeters'> | undefined {
  const position = ([latitude, longitude]: LatLng) =>
    [longitude, latitude].map((degrees, axis) => Number((axis ? degrees : nearTo(0, degrees)).toFixed(7)));
  if (shape.kind === 'circle')
    return shape.centre && { geometry: { type: 'Point', coordinates: position(shape.centre) }, radiusMeters: shape.radius };
  const drawn = shape.polygons.map((rings) => rings.filter((ring, place) => place === 0 || ring.length > 0));
  if (drawn.flat().some((ring) => ring.length < 3)) return undefined;
  const closed = drawn.map((rings) => rings.map((ring) => [...ring, ...ring.slice(0, 1)].map(position)));
  return { geometry: closed.length === 1 ? { type: 'Polygon', coordinates: closed[0] } : { type: 'MultiPolygon', coordinates: closed } };
}

export function cornersOf(shape: Shape): LatLng[] {
  if (shape.kind === 'area') return shape.polygons.flat(2);
  const box = shape.centre && latLng(shape.centre).toBounds(2 * shape.radius);
  return box ? [box.getSouthWest(), box.getNorthEast()].map(({ lat, lng }) => [lat, lng]) : [];
}

export function describe(fence: Geofence): string {
  const shape = shapeOf(fence);
  return shape.kind === 'circle' ? `Circle of radius ${number(shape.radius)} m` : `Area with ${count(cornersOf(shape).length, 'corner')}`;
}

export function layerOf(shape: Shape, options: PathOptions) {
  if (shape.kind === 'circle') return shape.centre ? circle(shape.centre, { ...options, radius: shape.radius }) : featureGroup();
  const polygons = shape.polygons.map((rings) => rings.filter((ring) => ring.length > 0)).filter((rings) => rings.length > 0);
  return polygons.length > 0 ? polygon(polygons, options) : featureGroup();
}

export function Fences({ fences, onPick }: { fences: Geofence[]; onPick?: (fence: Geofence) => void }) {
  const draw = (fence: Geofence) =>
    layerOf(shapeOf(fence), { className: 'fence' })
      .bindTooltip(() => element('', fence.name), { sticky: true })
      .on('click', () => onPick?.(fence));
  useLayer(() => featureGroup(fences.map(draw)), [fences]);
  return null;
}
