import { LogOut } from 'lucide-preact';
import { api } from '../../api/client';
import { begin, person, setup, signOut } from '../../api/session';
import { OrgSwitch } from '../../app/OrgSwitch';
import { has, isDriver, org, orgs } from '../../app/org';
import { theme, units } from '../../app/preferences';
import { Button, Segments } from '../../ui/controls';
import { type Entries, Field, invalid } from '../../ui/Form';
import { timeZone, words } from '../../ui/format';
import { Card, Page } from '../../ui/layout';
import { DialogForm, openDialog, report, toast } from '../../ui/overlays';
import { PersonalTokens } from '../settings/Keys';

const themes = [
  ['system', 'System'],
  ['light', 'Light'],
  ['dark', 'Dark'],
] as const;

const distances = [
  ['km', 'Kilometres'],
  ['mi', 'Miles'],
] as const;

function changePassword() {
  async function submit(entries: Entries) {
    const [currentPassword, newPassword] = [entries.raw('currentPassword'), entries.raw('newPassword')];
    if (newPassword !== entries.raw('again')) throw invalid('again', 'the two passwords differ');
    begin(await api.post('/api/v1/users/me/password', { body: { currentPassword, newPassword, cookieOnly: true } }));
    toast('Password changed. Your other devices are signed out.');
  }
  openDialog(
    'Change password',
    <DialogForm action="Change password" submit={submit}>
      <Field name="currentPassword" label="Current password" type="password" autocomplete="current-password" required />
      <Field name="newPassword" label="New password" type="password" autocomplete="new-password" hint="At least 8 characters." required />
      <Field name="again" label="New password again" type="password" autocomplete="new-password" required />
    </DialogForm>,
  );
}

export function Account() {
  const actions = (
    <>
      {setup.value.signIn === 'password' && <Button onClick={changePassword}>Change password</Button>}
      <Button icon={LogOut} onClick={() => void signOut().catch(report)}>
        Sign out
      </Button>
    </>
  );
  return (
    <Page title="Your account" about={`${person.value} · ${words(org.value?.role ?? '')}`} actions={actions} narrow>
      <Card title="Display" about="Kept in this browser.">
        <ul class="list">
          <li>
            Theme
            <Segments label="Theme" options={themes} value={theme.value} onChange={(name) => (theme.value = name)} />
          </li>
          <li>
            Distances
            <Segments label="Distances" options={distances} value={units.value} onChange={(name) => (units.value = name)} />
          </li>
          <li>
            Time zone<span class="muted">{timeZone.replaceAll('_', ' ')}, as this device has it</span>
          </li>
        </ul>
      </Card>
      {isDriver() && orgs.value.length > 1 && (
        <Card title="Organization" padded>
          <OrgSwitch />
        </Card>
      )}
      {has('identity') && !isDriver() && <PersonalTokens />}
    </Page>
  );
}
