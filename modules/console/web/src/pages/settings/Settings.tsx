import { setup } from '../../api/session';
import { canWrite, has, org } from '../../app/org';
import { route, to } from '../../app/router';
import { Page, Tabs } from '../../ui/layout';
import { Empty } from '../../ui/load';
import { Audit } from './Audit';
import { Clients } from './Clients';
import { DeviceTokens } from './DeviceTokens';
import { ApiKeys } from './Keys';
import { Members } from './Members';
import { Organization } from './Organization';

export function Settings() {
  const credentials = has('identity') && canWrite();
  const tabs = [
    { name: '', label: 'Members', content: Members, shown: true },
    { name: 'keys', label: 'API keys', content: ApiKeys, shown: credentials },
    { name: 'devices', label: 'Device tokens', content: DeviceTokens, shown: credentials },
    { name: 'clients', label: 'Clients', content: Clients, shown: credentials && setup.value.signIn === 'password' },
    { name: 'organization', label: 'Organization', content: Organization, shown: true },
    { name: 'audit', label: 'Audit log', content: Audit, shown: credentials },
  ].filter((tab) => tab.shown);
  const current = tabs.find((tab) => tab.name === route.value.item);
  return (
    <Page title="Settings" about={org.value?.displayName}>
      <Tabs label="Settings" tabs={tabs.map((tab) => ({ href: to('settings', tab.name), label: tab.label, current: tab === current }))} />
      {current ? <current.content /> : <Empty title="There is no such page here" />}
    </Page>
  );
}
