import { UserPlus } from 'lucide-preact';
import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { setup } from '../../api/session';
import { canWrite, has, isOwner, type Role } from '../../app/org';
import { Button } from '../../ui/controls';
import { type Entries, Field, type Option, Select } from '../../ui/Form';
import { date, words } from '../../ui/format';
import { Badge, Card } from '../../ui/layout';
import { Empty, useLoad } from '../../ui/load';
import { attempt, confirm, DialogForm, openDialog } from '../../ui/overlays';
import { PagedTable, pageOf, Table } from '../../ui/Table';
import { reveal } from './secrets';

type Member = Schemas['Member'];

const roles: Option[] = [
  ['MEMBER', 'Member: sees everything, changes nothing'],
  ['ADMIN', 'Admin: manages the fleet and its people'],
  ['OWNER', 'Owner: an admin who also manages owners'],
  ['DRIVER', 'Driver: the driver portal only'],
];

const RoleField = ({ value }: { value?: Role }) => (
  <Select name="role" label="Role" value={value} options={roles.filter(([role]) => role !== 'OWNER' || isOwner())} />
);
const roleIn = (entries: Entries) => entries.text('role') as Role;
const invitesByLink = () => setup.value.signIn === 'password' && has('identity');
const nameOf = (member: Member) => member.email || member.subject;

/** Names someone who signs in at an outside provider. */
export const PersonFields = () => (
  <>
    <Field name="email" label="Email" type="email" hint="Works if the provider’s access tokens carry a verified address." />
    <Field name="subject" label="Or their subject" hint="The sub claim of their tokens." />
  </>
);
export const personIn = (entries: Entries) => ({
  email: entries.text('email') || undefined,
  subject: entries.text('subject') || undefined,
});

export async function invite(email: string, role: Role) {
  const { url } = await api.post('~/invitations', { body: { email, role } });
  reveal(`Invitation for ${email}`, { Link: url }, 'Send it to them yourself. It works once, within 7 days.');
}

function add() {
  const submit = (entries: Entries) =>
    invitesByLink()
      ? invite(entries.text('email'), roleIn(entries))
      : api.post('~/members', { body: { ...personIn(entries), role: roleIn(entries) } });
  openDialog(
    'Invite someone',
    <DialogForm action={invitesByLink() ? 'Make a link' : 'Add'} submit={submit}>
      {invitesByLink() ? <Field name="email" label="Email" type="email" required /> : <PersonFields />}
      <RoleField />
    </DialogForm>,
  );
}

function changeRole(member: Member) {
  openDialog(
    `Change the role of ${nameOf(member)}`,
    <DialogForm action="Change role" submit={(entries) => api.patch('~/members/{id}', { id: member.id, body: { role: roleIn(entries) } })}>
      <RoleField value={member.role} />
    </DialogForm>,
  );
}

const remove = (member: Member) =>
  confirm(`Remove ${nameOf(member)}?`, 'They lose access to this organization at once.', 'Remove', () =>
    api.delete('~/members/{id}', { id: member.id }),
  );

const MemberActions = ({ member }: { member: Member }) => (
  <>
    {!member.fromGroup && (
      <Button kind="small" onClick={() => changeRole(member)}>
        Change role
      </Button>
    )}
    <Button kind="small risky" onClick={() => remove(member)}>
      Remove
    </Button>
  </>
);

export function Members() {
  const members = useLoad((signal) => api.get('~/members', { signal }));
  const actions = canWrite() && (
    <Button kind="primary" icon={UserPlus} onClick={add}>
      Invite
    </Button>
  );
  return (
    <>
      <Card title="Members" about="Who can sign in to this organization, and as what." actions={actions}>
        <PagedTable
          of={pageOf(members)}
          empty={<Empty title="No members of its own">Members of its parent organization can read it.</Empty>}
          columns={[
            { label: 'Person', cell: nameOf },
            { label: 'Role', cell: (member) => `${words(member.role)}${member.fromGroup ? ', by group' : ''}` },
            { label: 'Added', cell: (member) => date(member.createdAt) },
            {
              label: 'State',
              corner: true,
              cell: (member) => (member.subject ? <Badge tone="good">Joined</Badge> : <Badge tone="info">Invited</Badge>),
            },
            canWrite() && { label: '', cell: (member) => (member.role !== 'OWNER' || isOwner()) && <MemberActions member={member} /> },
          ]}
        />
      </Card>
      {canWrite() && invitesByLink() && <Invitations />}
    </>
  );
}

function Invitations() {
  const { data: open = [] } = useLoad((signal) => api.get('~/invitations', { signal }));
  return open.length === 0 ? null : (
    <Card title="Open invitation links">
      <Table
        rows={open}
        empty={null}
        columns={[
          { label: 'Email', cell: (link) => link.email },
          { label: 'Role', cell: (link) => words(link.role) },
          { label: 'Made by', minor: true, cell: (link) => link.createdBy },
          { label: 'Expires', cell: (link) => date(link.expiresAt) },
          {
            label: '',
            cell: ({ id }) => (
              <Button kind="small risky" onClick={() => void attempt(api.delete('~/invitations/{id}', { id }))}>
                Withdraw
              </Button>
            ),
          },
        ]}
      />
    </Card>
  );
}
