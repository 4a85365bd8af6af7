// Signing in at a real OpenID provider, which demands PKCE and takes each refresh token once.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import type { RequestListener } from 'node:http';
import { test } from 'node:test';
import Provider from 'oidc-provider';
import { button, heading, inspectBoth, see, visit } from './browser';
import { freeAddress, listen, Server } from './server';

const audience = 'https://fleet.example.com';
const address = await freeAddress();
let handle: RequestListener = () => {};
const issuer = await listen((request, response) => handle(request, response));

const provider = new Provider(issuer, {
  clients: [
    {
      client_id: 'console',
      token_endpoint_auth_method: 'none',
      grant_types: ['authorization_code', 'refresh_token'],
      redirect_uris: [`http://${address}/sign-in`],
    },
  ],
  jwks: {
    keys: [{ ...generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' }), kid: 'one', alg: 'RS256' }],
  },
  cookies: { keys: ['only for this test'] },
  pkce: { required: () => true },
  issueRefreshToken: () => true,
  rotateRefreshToken: true,
  findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
  ttl: { AccessToken: 600, RefreshToken: 600, IdToken: 600, Interaction: 600, Session: 600, Grant: 600 },
  features: {
    devInteractions: { enabled: false },
    revocation: { enabled: true },
    resourceIndicators: {
      defaultResource: () => audience,
      useGrantedResource: () => true,
      getResourceServerInfo: () => ({ audience, scope: '', accessTokenFormat: 'jwt' }),
    },
  },
});

const seen: string[] = [];
provider.on('grant.success', ({ oidc }) => seen.push(String(oidc.params?.grant_type)));
provider.on('grant.error', (_, error) => seen.push(error.message));
provider.on('grant.revoked', () => seen.push('revoked'));

/** The provider's own page: one link that signs in and one that refuses. */
const interact: RequestListener = async (request, response) => {
  await provider.interactionDetails(request, response);
  if (request.url?.endsWith('/no')) return provider.interactionFinished(request, response, { error: 'access_denied' });
  if (!request.url?.endsWith('/yes')) {
    const page = `<link rel="icon" href="data:,"><a href="${request.url}/yes">Allow</a> <a href="${request.url}/no">Refuse</a>`;
    return void response.setHeader('Content-Type', 'text/html').end(page);
  }
  const grant = new provider.Grant({ accountId: 'dispatcher', clientId: 'console' });
  grant.addOIDCScope('openid');
  await provider.interactionFinished(request, response, { login: { accountId: 'dispatcher' }, consent: { grantId: await grant.save() } });
};
const protocol = provider.callback();
handle = (request, response) => void (request.url?.startsWith('/interaction/') ? interact : protocol)(request, response);

const server = new Server(address, {
  AUTH0_ISSUER: issuer,
  AUTH0_JWKS_URL: `${issuer}/jwks`,
  AUTH0_RS256_AUDIENCE: audience,
  MIOT_CONSOLE_CLIENT_ID: 'console',
});
server.command(['org', 'create', 'acme']);
server.command(['org', 'add-member', 'acme', '--subject', 'dispatcher', '--role', 'OWNER']);
await server.start();

test('a person signs in by authorization code, stays signed in, and signs out', async (t) => {
  const page = await visit(t, `${server.url}/console/acme/account`, { otherServers: [issuer] });
  await inspectBoth(page, 'sign-in-outside');
  await button(page, 'Continue with single sign-on').click();
  await page.getByText('Refuse').click();
  await see(page, 'did not sign you in (access_denied)');
  await button(page, 'Continue with single sign-on').click();
  await page.getByText('Allow').click();
  await heading(page, 'Your account');
  assert.equal(page.url(), `${server.url}/console/acme/account`);
  assert.equal(await button(page, 'Change password').count(), 0);

  const own = async () => (await page.context().cookies()).filter(({ name }) => name.startsWith('modulith'));
  assert.deepEqual(
    (await own()).map(({ name, httpOnly, sameSite }) => [name, httpOnly, sameSite]),
    [['modulith_outside_refresh', true, 'Strict']],
  );

  const second = await page.context().newPage();
  await Promise.all([page.reload(), second.goto(page.url())]);
  for (const tab of [page, second]) await heading(tab, 'Your account');

  await button(page, 'Sign out').click();
  for (const tab of [page, second]) await heading(tab, 'Sign in');
  assert.deepEqual(seen, ['authorization_code', 'refresh_token', 'refresh_token', 'revoked']);
  assert.deepEqual(await own(), []);
  // The provider still remembers them, and is made to ask all the same.
  await button(page, 'Continue with single sign-on').click();
  await see(page, 'Allow');
});

test('a code that this browser did not ask for signs nobody in', async (t) => {
  const page = await visit(t, `${server.url}/sign-in?code=abc&state=def`, { expected: /401.*session\/finish/ });
  await see(page, 'was not begun in this browser');
});
