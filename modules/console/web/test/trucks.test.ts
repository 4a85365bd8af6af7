import assert from 'node:assert/strict';
import { test } from 'node:test';
import { trucksByAsset } from '../src/pages/fleet/trucks';

test('a tracker belongs to its active truck, and of several to the newest', () => {
  const trucks = [
    { id: 1, assetId: 'moved back', active: true },
    { id: 2, assetId: 'moved back', active: false },
    { id: 3, assetId: 'moved on', active: false },
    { id: 4, assetId: 'moved on', active: true },
    { id: 5, assetId: 'shared', active: true },
    { id: 6, assetId: 'shared', active: true },
    { id: 7, assetId: 'retired', active: false },
  ];
  for (const listed of [trucks, trucks.toReversed()]) {
    const ids = Object.fromEntries([...trucksByAsset(listed)].map(([assetId, { id }]) => [assetId, id]));
    assert.deepEqual(ids, { 'moved back': 1, 'moved on': 4, shared: 6, retired: 7 });
  }
});
