// The access token lives in this module and nowhere else. The refresh token is a cookie that scripts cannot read.
import { signal } from '@preact/signals';
import { ApiError, type Schemas, send } from './http';
import { exclusively } from './lease';

type Grant = Pick<Schemas['Session'], 'accessToken' | 'expiresIn'>;

/** A random mark of the current sign-in, not a credential. It tells tabs that there is a cookie, and when it changes hands. */
const markKey = 'modulith.session';
const signedOut = 'out';

export const setup = signal<Schemas['ConsoleSetup']>({ signIn: 'password', publicUrl: location.origin });
/** Who is signed in, as their token names them. */
export const person = signal<string | null>(null);

let access: { token: string; renewAt: number } | null = null;
let renewal: Promise<string> | null = null;

export const leftOnPurpose = () => localStorage.getItem(markKey) === signedOut;

function nameIn(token: string): string {
  try {
    const bytes = Uint8Array.from(atob((token.split('.')[1] ?? '').replaceAll('-', '+').replaceAll('_', '/')), (c) => c.charCodeAt(0));
    const claims: Record<string, unknown> = JSON.parse(new TextDecoder().decode(bytes));
    return String(claims.email ?? claims.preferred_username ?? claims.name ?? claims.sub);
  } catch {
    return 'Signed in';
  }
}

function keep({ accessToken, expiresIn }: Grant): string {
  access = { token: accessToken, renewAt: expiresIn > 0 ? Date.now() + expiresIn * 900 : Number.POSITIVE_INFINITY };
  person.value = nameIn(accessToken);
  return accessToken;
}

/** Takes up a session that has just been started. */
export function begin(grant: Grant) {
  localStorage.setItem(markKey, String(Math.random()));
  keep(grant);
}

/** A refresh token works once, so tabs take turns. keepalive lets the new cookie land even if this tab closes. */
function withCookie(builtIn: string, outside: string): Promise<Response> {
  const url = setup.value.signIn === 'oidc' ? `/api/v1/console/session/${outside}` : `/api/v1/auth/${builtIn}`;
  return exclusively('refresh', () => send(url, { method: 'POST', keepalive: true }));
}

async function renew(): Promise<string> {
  try {
    return keep(await (await withCookie('refresh', 'refresh')).json());
  } catch (error) {
    // An outage is not a reason to sign anyone out.
    if (error instanceof ApiError && error.status === 401) {
      if (!leftOnPurpose()) localStorage.removeItem(markKey);
      access = null;
      person.value = null;
    }
    throw error;
  } finally {
    renewal = null;
  }
}

/** Returns a token that should be good, and is not the one that was just refused. */
export async function accessToken(refused?: string): Promise<string> {
  if (access && access.token !== refused && Date.now() < access.renewAt) return access.token;
  renewal ??= renew();
  return renewal;
}

/** Learns how this server signs people in, and continues the session that the cookie holds. */
export async function resume() {
  setup.value = await (await send('/api/v1/console')).json();
  if (access || !localStorage.getItem(markKey) || leftOnPurpose()) return;
  await accessToken().catch((error: unknown) => {
    if (!(error instanceof ApiError) || (error.status !== 401 && error.status !== 404)) throw error;
  });
}

/** Loads the page afresh, so that nothing the person saw stays in memory. */
export async function signOut() {
  await withCookie('logout', 'end');
  localStorage.setItem(markKey, signedOut);
  location.assign('/sign-in');
}

addEventListener('storage', (event) => {
  // A tab whose own session ran out removes the mark; this one finds that out by itself.
  if (event.key === markKey && event.newValue !== null) location.reload();
});
