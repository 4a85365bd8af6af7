import type { Schemas } from '../../api/http';

type Truck = Pick<Schemas['Truck'], 'id' | 'active' | 'assetId'>;

/** A tracker that was moved is still named by its old truck, so an active truck comes first, and then the newest. */
export function trucksByAsset<T extends Truck>(trucks: T[]): Map<string, T> {
  const bestLast = trucks.toSorted((a, b) => Number(a.active) - Number(b.active) || a.id - b.id);
  return new Map(bestLast.map((truck) => [truck.assetId, truck]));
}
