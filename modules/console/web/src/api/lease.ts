// A lock shared by this site's tabs. Web Locks would not do: they are missing on plain HTTP, and are
// released when a tab reloads even though its request is still on the way. A lease runs on a while.

const leaseMs = 4000;
const store = 'leases';

const settled = <T>(request: IDBRequest<T>) =>
  new Promise<T>((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

function open(): Promise<IDBDatabase> {
  const request = indexedDB.open('modulith');
  request.onupgradeneeded = () => request.result.createObjectStore(store);
  return settled(request);
}

/** Sets the lease's end unless another holder has it. IndexedDB runs such transactions one at a time. */
async function claim(db: IDBDatabase, name: string, holder: number, until: number): Promise<boolean> {
  const leases = db.transaction(store, 'readwrite').objectStore(store);
  const current: { holder: number; until: number } | undefined = await settled(leases.get(name));
  const left = current ? current.until - Date.now() : 0;
  // More than a lease's length is left only when the clock has been set back.
  if (current?.holder !== holder && left > 0 && left <= leaseMs) return false;
  await settled(leases.put({ holder, until }, name));
  return true;
}

/** Runs work while no other tab runs work of the same name. */
export async function exclusively<T>(name: string, work: () => Promise<T>): Promise<T> {
  const db = await open();
  const holder = Math.random();
  const renew = () => claim(db, name, holder, Date.now() + leaseMs);
  while (!(await renew())) await new Promise((resolve) => setTimeout(resolve, 50));
  const renewing = setInterval(renew, leaseMs / 4);
  try {
    return await work();
  } finally {
    clearInterval(renewing);
    await claim(db, name, holder, 0);
    db.close();
  }
}
