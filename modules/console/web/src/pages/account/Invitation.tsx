import { api } from '../../api/client';
import { begin } from '../../api/session';
import { lastOrg } from '../../app/preferences';
import { type Entries, Field, Form, invalid } from '../../ui/Form';
import { Notice } from '../../ui/layout';
import { Gate } from './Gate';

export function Invitation() {
  const token = location.hash.slice(1);

  async function submit(entries: Entries) {
    const password = entries.raw('password');
    if (password !== entries.raw('again')) throw invalid('again', 'the two passwords differ');
    begin(await api.post('/api/v1/auth/invitation', { body: { token, password, cookieOnly: true } }));
    // Memberships come oldest first. Loading the page afresh forgets whoever was signed in before.
    lastOrg.value = (await api.get('/api/v1/me/scopes')).findLast((org) => !org.inherited)?.slug ?? '';
    location.replace('/');
  }

  return (
    <Gate title="Accept your invitation">
      {token ? (
        <Form action="Join" submit={submit}>
          <p class="muted">Choose a password. If the invited address already has an account here, enter that account’s password.</p>
          <Field name="password" label="Password" type="password" autocomplete="new-password" hint="At least 8 characters." required />
          <Field name="again" label="Password again" type="password" autocomplete="new-password" required />
        </Form>
      ) : (
        <Notice tone="warn">This link is not complete. Open the whole link that you were sent, including the part after the # sign.</Notice>
      )}
    </Gate>
  );
}
