/** Web Mercator, with the world from 0 to 1 on both axes. */
export function mercator(latitude: number, longitude: number) {
  const sine = Math.sin((Math.max(-85.0511, Math.min(85.0511, latitude)) * Math.PI) / 180);
  return { x: longitude / 360 + 0.5, y: 0.5 - Math.log((1 + sine) / (1 - sine)) / (4 * Math.PI) };
}

/** The same meridian, on the copy of the world nearest to another. It keeps lines whole across the 180th. */
export const nearTo = (other: number, longitude: number) => longitude + 360 * Math.round((other - longitude) / 360);

export interface Spot {
  latitude: number;
  longitude: number;
}

export type LatLng = [latitude: number, longitude: number];

/** A path in which no step goes the long way round. */
export function unbroken(spots: Spot[]): LatLng[] {
  let previous = spots[0]?.longitude ?? 0;
  return spots.map(({ latitude, longitude }) => {
    previous = nearTo(previous, longitude);
    return [latitude, previous];
  });
}

/** Scattered spots, on whichever side of the 180th meridian keeps them closer together. */
export function gathered(spots: Spot[]): LatLng[] {
  const around = (meridian: number) => spots.map(({ latitude, longitude }): LatLng => [latitude, nearTo(meridian, longitude)]);
  const width = (points: LatLng[]) =>
    points.reduce((most, p) => Math.max(most, p[1]), -360) - points.reduce((least, p) => Math.min(least, p[1]), 360);
  const [atlantic, pacific] = [around(0), around(180)];
  return width(pacific) < width(atlantic) - 1 ? pacific : atlantic;
}
