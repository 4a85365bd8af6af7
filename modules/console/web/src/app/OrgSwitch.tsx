import { Dropdown } from '../ui/controls';
import { org, orgs } from './org';
import { go } from './router';

export function OrgSwitch() {
  if (orgs.value.length === 1) return <p class="org-name">{org.value?.displayName}</p>;
  const options = orgs.value.map(({ slug, displayName }) => [slug, displayName] as const);
  return <Dropdown label="Organization" options={options} value={org.value?.slug ?? ''} onChange={(slug) => go(`/console/${slug}`)} />;
}
