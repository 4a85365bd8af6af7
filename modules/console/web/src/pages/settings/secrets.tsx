// What every kind of credential shares: it is shown once, has a state, and can be revoked.
import { Button, Copyable } from '../../ui/controls';
import { Badge, Notice } from '../../ui/layout';
import { closeDialog, confirm, openDialog } from '../../ui/overlays';
import type { Column } from '../../ui/Table';

export function reveal(title: string, secrets: Record<string, string | undefined>, usage: string) {
  openDialog(
    title,
    <div class="stack">
      <Notice tone="warn">Copy it now. It will not be shown again.</Notice>
      {Object.entries(secrets).map(([label, text]) => (
        <Copyable key={label} label={label} text={text ?? ''} />
      ))}
      <p class="hint">{usage}</p>
      <div class="form-actions">
        <Button kind="primary" onClick={closeDialog}>
          Done
        </Button>
      </div>
    </div>,
  );
}

interface Credential {
  revokedAt: string | null;
  expiresAt?: string | null;
  pending?: boolean;
}

function State({ of }: { of: Credential }) {
  if (of.revokedAt) return <Badge>Revoked</Badge>;
  if (of.expiresAt && Date.parse(of.expiresAt) < Date.now()) return <Badge>Expired</Badge>;
  return of.pending ? <Badge tone="info">Not enrolled</Badge> : <Badge tone="good">Active</Badge>;
}

export const stateColumn: Column<Credential> = { label: 'State', corner: true, cell: (credential) => <State of={credential} /> };

export const scopesColumn: Column<{ scopes: string[] }> = {
  label: 'Scopes',
  long: true,
  cell: ({ scopes }) => <span class="mono">{scopes.join(', ')}</span>,
};

export const Revoke = ({ name, run }: { name: string; run: () => Promise<unknown> }) => (
  <Button
    kind="small risky"
    onClick={() => confirm(`Revoke ${name}?`, 'Whatever uses it is refused from now on. Its data stays.', 'Revoke', run)}
  >
    Revoke
  </Button>
);
