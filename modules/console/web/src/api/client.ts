// Calls to the API, typed by its OpenAPI document. "~" stands for /api/v1/orgs/{org}, the organization in the address bar.
import { route } from '../app/router';
import { ApiError, send } from './http';
import type { paths } from './schema';
import { accessToken } from './session';

type Routes = { [P in keyof paths as P extends `/api/v1/orgs/{org}${infer Rest}` ? `~${Rest}` : P]: paths[P] };
type Method = 'get' | 'post' | 'put' | 'patch' | 'delete';
export type PathWith<M extends Method> = { [P in keyof Routes]: Routes[P][M] extends { responses: object } ? P : never }[keyof Routes];

type Json<Part> = Part extends { content: { 'application/json': infer T } } ? T : never;
type Answer<Op> = Op extends { responses: infer R } ? Json<R[keyof R & (200 | 201 | 202)]> : never;
type Payload<Op> = Op extends { requestBody: infer B }
  ? { body: [Json<B>] extends [never] ? Blob : Json<B> }
  : { body?: Op extends { requestBody?: infer B } ? Json<B> : never };
type Segments<Op> = Op extends { parameters: { path: infer P } } ? Omit<P, 'org'> : unknown;
type Query<Op> = Op extends { parameters: { query?: infer Q } } ? { query?: Q } : unknown;
type Input<Op> = Segments<Op> & Query<Op> & Payload<Op> & { signal?: AbortSignal; ifMatch?: string };
type Arguments<Op> = Record<never, never> extends Input<Op> ? [input?: Input<Op>] : [input: Input<Op>];
type Reading<P extends PathWith<'get'>> = Routes[P]['get'];
type ItemOf<T> = T extends { items: (infer Item)[] } ? Item : never;

interface Loose extends Record<string, unknown> {
  query?: Record<string, string | number | boolean | undefined>;
  signal?: AbortSignal;
  ifMatch?: string;
}

const publicPath = /^\/(q|api\/v1\/(auth|console))\//;

async function request(method: Method, path: string, given: unknown): Promise<Response> {
  const input = (given ?? {}) as Loose;
  const filled = path
    .replace('~', `/api/v1/orgs/${encodeURIComponent(route.peek().slug)}`)
    .replace(/\{(\w+)\}/g, (_, name: string) => encodeURIComponent(String(input[name])));
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(input.query ?? {})) {
    if (value !== undefined && value !== '') query.set(name, String(value));
  }
  const attempt = (token?: string) =>
    send(`${filled}?${query}`.replace(/\?$/, ''), {
      method: method.toUpperCase(),
      signal: input.signal,
      body: input.body instanceof Blob ? input.body : JSON.stringify(input.body),
      headers: { ...(token && { Authorization: `Bearer ${token}` }), ...(input.ifMatch && { 'If-Match': input.ifMatch }) },
    });
  if (publicPath.test(path)) return attempt();
  const token = await accessToken();
  return attempt(token).catch(async (error: unknown) => {
    if (error instanceof ApiError && error.status === 401) return attempt(await accessToken(token));
    throw error;
  });
}

function caller<M extends Method>(method: M) {
  return async <P extends PathWith<M>>(path: P, ...[input]: Arguments<Routes[P][M]>): Promise<Answer<Routes[P][M]>> => {
    const response = await request(method, path, input);
    return response.status === 204 ? (undefined as never) : response.json();
  };
}

export const api = {
  get: caller('get'),
  post: caller('post'),
  put: caller('put'),
  patch: caller('patch'),
  delete: caller('delete'),

  /** Leaves the answer unread, for streams. */
  open: <P extends PathWith<'get'>>(path: P, ...[input]: Arguments<Reading<P>>) => request('get', path, input),

  /** One page of a numbered list, with the length of the whole. */
  async page<P extends PathWith<'get'>>(path: P, ...[input]: Arguments<Reading<P>>) {
    const response = await request('get', path, input);
    return { items: (await response.json()) as Answer<Reading<P>>, total: Number(response.headers.get('X-Total-Count')) };
  },

  /** A record with the version that a later change must name. */
  async tagged<P extends PathWith<'get'>>(path: P, ...[input]: Arguments<Reading<P>>) {
    const response = await request('get', path, input);
    return { record: (await response.json()) as Answer<Reading<P>>, etag: response.headers.get('ETag') ?? '' };
  },

  /** Every item of a list that goes by cursor. */
  async all<P extends PathWith<'get'>>(path: P, ...[input]: Arguments<Reading<P>>) {
    const given: unknown = input;
    const { query, ...rest } = (given ?? {}) as Loose;
    let items: ItemOf<Answer<Reading<P>>>[] = [];
    for (let cursor: string | null = ''; cursor !== null; ) {
      const response = await request('get', path, { ...rest, query: { ...query, limit: 10_000, cursor } });
      const page: { items: typeof items; nextCursor: string | null } = await response.json();
      [items, cursor] = [items.concat(page.items), page.nextCursor];
    }
    return items;
  },

  /** Saves a file. A plain link could not carry the token. */
  async download<P extends PathWith<'get'>>(name: string, path: P, ...[input]: Arguments<Reading<P>>) {
    const href = URL.createObjectURL(await (await request('get', path, input)).blob());
    Object.assign(document.createElement('a'), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  },
};

/** Turns "there is none" into null. */
export function orNone<T>(answer: Promise<T>): Promise<T | null> {
  return answer.catch((error: unknown) => {
    if (error instanceof ApiError && error.status === 404) return null;
    throw error;
  });
}
