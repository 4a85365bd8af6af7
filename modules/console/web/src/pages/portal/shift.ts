import { api } from '../../api/client';

/** The assignment that is running or, failing that, the next to start. */
export async function nextAssignment(signal: AbortSignal) {
  const open = await api.get('~/drivers/me/assignments', { query: { from: new Date().toISOString(), size: 1000 }, signal });
  return open.find((assignment) => assignment.current) ?? open.at(-1) ?? null;
}
