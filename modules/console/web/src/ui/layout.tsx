import { ChevronLeft } from 'lucide-preact';
import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';
import { none, words } from './format';

export function useTitle(title: string) {
  useEffect(() => {
    document.title = `${title} · Modulith`;
  }, [title]);
}

export interface Back {
  href: string;
  label: string;
}

interface HeadingProps {
  title: string;
  /** What follows the title on its line, such as a status. */
  beside?: ComponentChildren;
  about?: ComponentChildren;
  back?: Back;
  actions?: ComponentChildren;
}

export function Heading({ title, beside, about, back, actions }: HeadingProps) {
  useTitle(title);
  return (
    <header class="heading">
      <div>
        {back && (
          <a class="back" href={back.href}>
            <ChevronLeft />
            {back.label}
          </a>
        )}
        <div class="row">
          <h1>{title}</h1>
          {beside}
        </div>
        {about && <p class="muted">{about}</p>}
      </div>
      {actions && <div class="row">{actions}</div>}
    </header>
  );
}

export const Page = ({ children, narrow, ...heading }: HeadingProps & { narrow?: boolean; children: ComponentChildren }) => (
  <div class={narrow ? 'page narrow' : 'page'}>
    <Heading {...heading} />
    {children}
  </div>
);

interface CardProps {
  title?: string;
  about?: ComponentChildren;
  actions?: ComponentChildren;
  /** Tables and lists reach the card's edges. Anything else wants padding. */
  padded?: boolean;
  children: ComponentChildren;
}

export const Card = ({ title, about, actions, padded, children }: CardProps) => (
  <section class="card">
    {title && (
      <header>
        <div>
          <h2>{title}</h2>
          {about && <p class="muted">{about}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
    )}
    {padded ? <div class="padded stack">{children}</div> : children}
  </section>
);

export function Tabs({ label, tabs }: { label: string; tabs: { href: string; label: string; current: boolean }[] }) {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map((tab) => (
        <a key={tab.href} href={tab.href} aria-current={tab.current ? 'page' : undefined}>
          {tab.label}
        </a>
      ))}
    </nav>
  );
}

export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'plain';

export const Badge = ({ tone = 'plain', children }: { tone?: Tone; children: ComponentChildren }) => (
  <span class={`badge ${tone}`}>{children}</span>
);

const tones: Record<string, Tone> = {
  ACTIVE: 'good',
  VALID: 'good',
  PASSED: 'good',
  DELIVERED: 'good',
  PENDING: 'info',
  EXPIRING: 'warn',
  SUSPENDED: 'warn',
  EXPIRED: 'bad',
  OPEN: 'bad',
  FAILED: 'bad',
};

export const Status = ({ of }: { of: string }) => <Badge tone={tones[of.toUpperCase()]}>{words(of)}</Badge>;

export type Fact = [label: string, value: ComponentChildren];

/** Labelled values; as figures, the few that sum a page up. */
export const Facts = ({ of, figures }: { of: Fact[]; figures?: boolean }) => (
  <dl class={figures ? 'figures' : 'facts'}>
    {of.map(([label, value]) => (
      <div key={label}>
        <dt>{label}</dt>
        <dd>{value === '' || value === null || value === undefined ? none : value}</dd>
      </div>
    ))}
  </dl>
);

export const Notice = ({ tone = 'info', children }: { tone?: Tone; children: ComponentChildren }) => (
  <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
    {children}
  </div>
);

export const Brand = () => (
  <span class="brand">
    <svg viewBox="0 0 32 32" aria-hidden="true">
      <rect width="32" height="32" rx="8" />
      <path d="M24 8 7.5 15l7 2.5 2.5 7z" />
    </svg>
    Modulith
  </span>
);
