import { useEffect } from 'preact/hooks';
import { api } from '../api/client';
import { person, resume, signOut } from '../api/session';
import { Gate } from '../pages/account/Gate';
import { Invitation } from '../pages/account/Invitation';
import { SignIn } from '../pages/account/SignIn';
import { Reference } from '../pages/reference/Reference';
import { Form } from '../ui/Form';
import { Failure, Loading, useLoad, useOnce } from '../ui/load';
import { Overlays } from '../ui/overlays';
import { org, orgs } from './org';
import { lastOrg } from './preferences';
import { go, route } from './router';
import { Shell } from './Shell';

export function App() {
  return (
    <>
      {route.value.path === '/q/docs' ? <Reference /> : <Session />}
      <Overlays />
    </>
  );
}

function Session() {
  const resumed = useOnce(resume);
  if (resumed.pending || resumed.error) return <Waiting error={resumed.error} />;
  if (route.value.path === '/invitation') return <Invitation />;
  return person.value ? <Organizations /> : <SignIn />;
}

const Waiting = ({ error }: { error?: Error }) => (
  <main class="gate">{error ? <Failure error={error} retry={() => location.reload()} /> : <Loading />}</main>
);

function Organizations() {
  // Read again after every change, since roles and modules are among the things that can be changed.
  const known = useLoad(async (signal) => {
    orgs.value = await api.get('/api/v1/me/scopes', { signal });
    return true;
  });
  const home = orgs.value.find(({ slug }) => slug === lastOrg.value) ?? orgs.value[0];
  const [asked, current] = [route.value.slug, org.value];
  useEffect(() => {
    if (current) lastOrg.value = current.slug;
    else if (!asked && home) go(`/console/${home.slug}`, { replace: true });
  }, [asked, current, home]);

  // Whoever signs in next in this tab must not be shown these.
  useEffect(
    () => () => {
      orgs.value = [];
    },
    [],
  );

  if (current) return <Shell key={current.slug} />;
  if (!known.data || (!asked && home)) return <Waiting error={known.error} />;
  return (
    <Gate title={home ? 'No access' : 'No organization yet'}>
      <p class="muted">
        You are signed in as {person.value}, who is not a member of {home ? 'that' : 'any'} organization. Ask its administrator for an
        invitation.
      </p>
      {home && <a href={`/console/${home.slug}`}>Open {home.displayName}</a>}
      <Form action="Sign out" submit={signOut} />
    </Gate>
  );
}
