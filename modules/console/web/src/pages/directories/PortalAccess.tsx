import { api, orNone } from '../../api/client';
import { setup } from '../../api/session';
import { type Entries, Field } from '../../ui/Form';
import { Loaded, useLoad } from '../../ui/load';
import { DialogForm, openDialog, toast } from '../../ui/overlays';
import { invite, PersonFields, personIn } from '../settings/Members';

export const openPortalAccess = (id: number, name: string, email: string) =>
  openDialog(`Portal access for ${name}`, <PortalAccess id={id} email={email} />);

function PortalAccess({ id, email }: { id: number; email: string }) {
  const account = useLoad((signal) => orNone(api.get('~/drivers/{id}/account', { id, signal })));
  const byPassword = setup.value.signIn === 'password';

  async function give(entries: Entries) {
    const member = await api.put('~/drivers/{id}/account', { id, body: personIn(entries) });
    if (byPassword && !member.subject) await invite(member.email, 'DRIVER');
    else toast('Portal access given.');
  }

  return (
    <Loaded of={account}>
      {(member) =>
        member ? (
          <DialogForm action="End access" danger submit={() => api.delete('~/drivers/{id}/account', { id })}>
            <p>
              <strong>{member.email || member.subject}</strong>{' '}
              {member.subject ? 'signs in as this driver.' : 'is invited, and has not signed in yet.'}
            </p>
          </DialogForm>
        ) : (
          <DialogForm action="Give access" submit={give}>
            <p class="muted">In the portal a driver sees their own truck, trips and licence, and files inspections.</p>
            {byPassword ? <Field name="email" label="Email" type="email" value={email} required /> : <PersonFields />}
          </DialogForm>
        )
      }
    </Loaded>
  );
}
