import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { Button } from '../../ui/controls';
import { type Entries, Field } from '../../ui/Form';
import { day } from '../../ui/format';
import { Card, Facts, Notice, Page } from '../../ui/layout';
import { Loaded, useLoad } from '../../ui/load';
import { DialogForm, openDialog } from '../../ui/overlays';
import { TimeLeft } from '../directories/Licences';

const contacts = [
  ['mobilePhone', 'Mobile', 'tel'],
  ['phone', 'Phone', 'tel'],
  ['email', 'Email', 'email'],
] as const;

function editContacts(me: Schemas['Driver']) {
  const submit = (entries: Entries) =>
    api.patch('~/drivers/me', { body: Object.fromEntries(contacts.map(([name]) => [name, entries.text(name)])) });
  openDialog(
    'Contact details',
    <DialogForm action="Save" submit={submit}>
      {contacts.map(([name, label, type]) => (
        <Field key={name} {...{ name, label, type }} value={me[name]} />
      ))}
    </DialogForm>,
  );
}

export function MyLicence() {
  const profile = useLoad((signal) => Promise.all([api.get('~/drivers/me', { signal }), api.get('~/drivers/me/license', { signal })]));
  return (
    <Page title="My licence">
      <Loaded of={profile}>
        {([me, licence]) => (
          <>
            {licence.status === 'EXPIRING' && (
              <Notice tone="warn">Your licence expires soon. Tell your dispatcher once you have renewed it.</Notice>
            )}
            {licence.status === 'EXPIRED' && <Notice tone="bad">Your licence has expired, so you cannot be given a new assignment.</Notice>}
            <Card title={`${me.firstName} ${me.lastName}`} actions={<TimeLeft of={licence} />} padded>
              <Facts
                of={[
                  ['Number', licence.number],
                  ['Category', licence.category],
                  ['Expires', day(licence.expires)],
                ]}
              />
            </Card>
            <Card title="Contact details" actions={<Button onClick={() => editContacts(me)}>Edit</Button>} padded>
              <Facts of={contacts.map(([name, label]) => [label, me[name]])} />
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
