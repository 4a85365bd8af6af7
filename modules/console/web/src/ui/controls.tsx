import { Check, ChevronLeft, ChevronRight, Copy, Download, type LucideIcon, Search } from 'lucide-preact';
import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { param, setParams } from '../app/router';
import { addDays, dayOr, today } from './days';
import type { Option } from './Form';
import { report } from './overlays';

interface ButtonProps {
  onClick: () => void;
  kind?: 'primary' | 'small' | 'small risky' | 'risky' | 'quiet';
  icon?: LucideIcon;
  disabled?: boolean;
  children: ComponentChildren;
}

export const Button = ({ kind, icon: Icon, children, ...rest }: ButtonProps) => (
  <button type="button" class={`button ${kind ?? ''}`} {...rest}>
    {Icon && <Icon />}
    {children}
  </button>
);

export function IconButton({ icon: Icon, label, kind, ...rest }: Omit<ButtonProps, 'children'> & { icon: LucideIcon; label: string }) {
  return (
    <button type="button" class={`button icon ${kind ?? ''}`} aria-label={label} title={label} {...rest}>
      <Icon />
    </button>
  );
}

/** Keeps ?q= in step with what is typed, a moment behind. */
export function SearchBox({ label }: { label: string }) {
  const input = useRef<HTMLInputElement>(null);
  const timer = useRef(0);
  const q = param('q');
  useEffect(() => () => clearTimeout(timer.current), []);
  useEffect(() => {
    if (input.current && input.current !== document.activeElement) input.current.value = q;
  }, [q]);
  function typed(value: string) {
    clearTimeout(timer.current);
    timer.current = window.setTimeout(() => setParams({ q: value.trim(), page: null }), 200);
  }
  return (
    <label class="search">
      <Search />
      <input ref={input} type="search" aria-label={label} placeholder={label} onInput={(event) => typed(event.currentTarget.value)} />
    </label>
  );
}

interface ChoiceProps<T extends string> {
  label: string;
  options: readonly (readonly [value: T, label: ComponentChildren])[];
  value: string;
  onChange: (value: T) => void;
}

export function Segments<T extends string>({ label, options, value, onChange }: ChoiceProps<T>) {
  return (
    <fieldset class="segments" aria-label={label}>
      {options.map(([option, text]) => (
        <button key={option} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}

export function Dropdown<T extends string>({ label, options, value, onChange }: ChoiceProps<T>) {
  return (
    <select aria-label={label} value={value} onChange={(event) => onChange(event.currentTarget.value as T)}>
      {options.map(([option, text]) => (
        <option key={option} value={option}>
          {text}
        </option>
      ))}
    </select>
  );
}

/** The value of a parameter that must be one of options, of which the first is the default. */
export const chosen = <T extends string>(name: string, options: readonly (readonly [T, ComponentChildren])[]) =>
  (options.find(([value]) => value === param(name)) ?? options[0])?.[0] as T;

/** Props that tie Segments or Dropdown to a parameter of the address. */
export const filterBy = <T extends string>(name: string, options: readonly (readonly [T, ComponentChildren])[]) => ({
  options,
  value: chosen(name, options),
  onChange: (value: T) => setParams({ [name]: value, page: null, cursor: null }),
});

export function DayInput({ label, value, onChange }: { label: string; value: string; onChange: (day: string) => void }) {
  const typed = (text: string) => dayOr(text, '') && onChange(text);
  return <input type="date" aria-label={label} value={value} max={today()} onChange={(event) => typed(event.currentTarget.value)} />;
}

export const DayPicker = ({ value, onChange }: { value: string; onChange: (day: string) => void }) => (
  <div class="joined">
    <IconButton icon={ChevronLeft} label="Previous day" onClick={() => onChange(addDays(value, -1))} />
    <DayInput label="Day" value={value} onChange={onChange} />
    <IconButton icon={ChevronRight} label="Next day" disabled={value >= today()} onClick={() => onChange(addDays(value, 1))} />
  </div>
);

export function ExportMenu({ options, save }: { options: Option[]; save: (choice: string) => Promise<void> }) {
  const menu = useRef<HTMLDetailsElement>(null);
  const close = () => menu.current?.removeAttribute('open');
  useEffect(() => {
    const leave = (event: Event) => {
      if (event instanceof KeyboardEvent ? event.key === 'Escape' : !menu.current?.contains(event.target as Node)) close();
    };
    const control = new AbortController();
    for (const type of ['pointerdown', 'focusin', 'keydown']) addEventListener(type, leave, { signal: control.signal });
    return () => control.abort();
  }, []);
  return (
    <details class="menu" ref={menu}>
      <summary class="button">
        <Download />
        Export
      </summary>
      <div>
        {options.map(([choice, label]) => (
          <button key={choice} type="button" onClick={() => void save(choice).catch(report).finally(close)}>
            {label}
          </button>
        ))}
      </div>
    </details>
  );
}

export const spreadsheets: Option[] = [
  ['csv', 'CSV'],
  ['xlsx', 'Excel workbook'],
];

/** Text to take elsewhere, with a button that copies it. */
export function Copyable({ label, text }: { label: string; text: string }) {
  const code = useRef<HTMLElement>(null);
  const [copied, setCopied] = useState('');
  async function copy() {
    // The clipboard API is missing on plain HTTP. If both ways fail, the text is at least selected.
    if (code.current) getSelection()?.selectAllChildren(code.current);
    if (navigator.clipboard) await navigator.clipboard.writeText(text);
    else if (!document.execCommand('copy')) return;
    getSelection()?.removeAllRanges();
    setCopied(text);
  }
  return (
    <figure class="copyable">
      <figcaption>
        {label}
        <button type="button" class="button small" onClick={() => void copy().catch(report)}>
          {copied === text ? <Check /> : <Copy />}
          <span aria-live="polite">{copied === text ? 'Copied' : 'Copy'}</span>
          <span class="unseen"> {label}</span>
        </button>
      </figcaption>
      <code ref={code}>{text}</code>
    </figure>
  );
}

export const Switch = ({ label, on, onChange }: { label: string; on: boolean; onChange: (on: boolean) => unknown }) => (
  <button type="button" class="switch" role="switch" aria-label={label} aria-checked={on} onClick={() => onChange(!on)} />
);
