import { useEffect, useState } from 'preact/hooks';
import { api } from '../../api/client';
import { ApiError, asError } from '../../api/http';
import { begin, leftOnPurpose, setup } from '../../api/session';
import { go, param, route } from '../../app/router';
import { type Entries, Field, Form } from '../../ui/Form';
import { sentence } from '../../ui/format';
import { Notice } from '../../ui/layout';
import { Loading } from '../../ui/load';
import { Gate } from './Gate';

const returnKey = 'modulith.return';

/** Stands in for whatever view was asked for, which then appears at the same address. */
export function SignIn() {
  const { signIn } = setup.value;
  return (
    <Gate title="Sign in">
      {signIn === 'password' && <ByPassword />}
      {signIn === 'oidc' && <ByProvider />}
      {signIn === 'none' && (
        <Notice tone="warn">
          This server trusts an outside sign-in provider, but has no client of it for the console. Its operator must set{' '}
          <code>MIOT_CONSOLE_CLIENT_ID</code>.
        </Notice>
      )}
    </Gate>
  );
}

function ByPassword() {
  async function submit(entries: Entries) {
    const body = { email: entries.text('email'), password: entries.raw('password'), cookieOnly: true };
    const grant = await api.post('/api/v1/auth/login', { body }).catch((error: unknown) => {
      if (!(error instanceof ApiError) || error.status !== 404) throw error;
      throw new Error('nobody can sign in here, because the identity module is switched off');
    });
    begin(grant);
  }
  return (
    <Form action="Sign in" submit={submit}>
      <Field name="email" label="Email" inputMode="email" autocomplete="username" required />
      <Field name="password" label="Password" type="password" autocomplete="current-password" required />
    </Form>
  );
}

function ByProvider() {
  const [code, state] = [param('code'), param('state')];
  const [failure, setFailure] = useState(param('error') && `the provider did not sign you in (${param('error').slice(0, 60)})`);

  useEffect(() => {
    if (!code) return;
    api.post('/api/v1/console/session/finish', { body: { code, state } }).then(
      (grant) => {
        go(sessionStorage.getItem(returnKey) ?? '/', { replace: true });
        begin(grant);
      },
      (error: unknown) => {
        setFailure(asError(error).message);
        go('/sign-in', { replace: true });
      },
    );
  }, [code, state]);

  async function start() {
    const { url } = await api.post('/api/v1/console/session/start', { body: { prompt: leftOnPurpose() } });
    if (route.value.slug) sessionStorage.setItem(returnKey, location.pathname + location.search);
    location.assign(url);
  }

  if (code) return <Loading />;
  return (
    <Form action="Continue with single sign-on" submit={start}>
      <p class="muted">You will sign in with your organization’s provider, and come back here.</p>
      {failure && <Notice tone="bad">{sentence(failure)}</Notice>}
    </Form>
  );
}
