// Choices that belong to this browser.
import { computed, effect, signal } from '@preact/signals';

export function stored<T extends string>(name: string, initial: NoInfer<T>, choices?: readonly T[]) {
  const key = `modulith.${name}`;
  const saved = localStorage.getItem(key) as T | null;
  const value = signal<T>(saved !== null && (choices?.includes(saved) ?? true) ? saved : initial);
  effect(() => localStorage.setItem(key, value.value));
  return value;
}

export const theme = stored('theme', 'system', ['system', 'light', 'dark']);
export const units = stored('units', 'km', ['km', 'mi']);
export const baseLayer = stored('layer', 'outline', ['outline', 'streets']);
export const lastOrg = stored<string>('org', '');

const system = matchMedia('(prefers-color-scheme: dark)');
const systemIsDark = signal(system.matches);
system.addEventListener('change', () => {
  systemIsDark.value = system.matches;
});

/** Reading it also applies it, so that whoever then asks for a colour gets the new one. */
export const appliedTheme = computed(() => {
  const name = theme.value === 'system' ? (systemIsDark.value ? 'dark' : 'light') : theme.value;
  document.documentElement.dataset.theme = name;
  return name;
});
effect(() => void appliedTheme.value);

/** A colour of the style sheet, for what is drawn on a canvas. */
export const colour = (name: string) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
