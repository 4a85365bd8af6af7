import type { components } from './schema';

export type Schemas = components['schemas'];

/** A refusal by the server, or with status 0 a request that did not reach it. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly fields: Record<string, string> = {},
    readonly code = '',
  ) {
    super(message);
  }
}

export const asError = (cause: unknown) => (cause instanceof Error ? cause : new Error(String(cause)));

/** Like fetch, but anything short of success is an ApiError. */
export async function send(url: string, init: RequestInit = {}): Promise<Response> {
  const response = await fetch(url, init).catch((cause: unknown) => {
    throw init.signal?.aborted ? cause : new ApiError(0, 'the server cannot be reached; check your connection');
  });
  if (response.ok) return response;
  const body: Partial<Schemas['Error']> | null = await response.json().catch(() => null);
  throw new ApiError(response.status, body?.message ?? `the server answered with status ${response.status}`, body?.errors, body?.code);
}
