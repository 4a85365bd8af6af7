import { ScrollText } from 'lucide-preact';
import { api } from '../../api/client';
import { Dropdown, filterBy } from '../../ui/controls';
import { dateTime, words } from '../../ui/format';
import { Card } from '../../ui/layout';
import { Empty, useLoad } from '../../ui/load';
import { CursorTable, cursorPaging } from '../../ui/Table';

const actions = `SIGNED_IN SIGNED_OUT SIGN_IN_FAILED REFRESH_TOKEN_REUSED PASSWORD_CHANGED PASSWORD_RESET
  MEMBER_ADDED MEMBER_REMOVED ROLE_CHANGED INVITATION_ISSUED INVITATION_REVOKED API_KEY_ISSUED API_KEY_REVOKED
  PERSONAL_TOKEN_ISSUED PERSONAL_TOKEN_REVOKED CLIENT_ISSUED CLIENT_ROTATED CLIENT_REVOKED CLIENT_TOKEN_ISSUED CLIENT_TOKEN_REVOKED
  DEVICE_TOKEN_ISSUED DEVICE_TOKEN_RENEWED DEVICE_TOKEN_REVOKED ENROLLMENT_CODES_ISSUED DEVICE_ENROLLED
  MODULE_SWITCHED DATA_EXPORT DATA_ERASURE`.split(/\s+/);

export function Audit() {
  const action = filterBy('action', [['', 'Every action'], ...actions.map((name) => [name, words(name)] as const)]);
  const { cursor, limit } = cursorPaging();
  const query = { limit, cursor: Number(cursor) || undefined, action: action.value };
  const page = useLoad((signal) => api.get('~/audit', { query, signal }), Object.values(query));
  return (
    <Card title="Audit log" about="Sign-ins, credentials and roles, newest first." actions={<Dropdown label="Action" {...action} />}>
      <CursorTable
        of={page}
        empty={<Empty icon={ScrollText} title="Nothing of that kind is logged" />}
        columns={[
          { label: 'Action', cell: (event) => words(event.action) },
          { label: 'When', cell: (event) => dateTime(event.createdAt) },
          { label: 'Who', cell: (event) => event.actor },
          {
            label: 'Concerning',
            long: true,
            cell: (event) => [event.target !== event.actor && event.target, event.detail].filter(Boolean).join(' · '),
          },
          { label: 'Address', minor: true, cell: (event) => event.clientAddr },
        ]}
      />
    </Card>
  );
}
