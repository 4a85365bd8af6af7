// Addresses are /console/{organization}/{view}/{item}, with a view's own state in the query.
import { signal } from '@preact/signals';

type Changes = Record<string, string | number | null | undefined>;

function read() {
  const [, root, slug = '', view = '', item = ''] = location.pathname.split('/').map(decodeURIComponent);
  const inside = root === 'console';
  return { path: location.pathname, slug: inside ? slug : '', view, item, query: new URLSearchParams(location.search) };
}

export const route = signal(read());

export const param = (name: string) => route.value.query.get(name) ?? '';

export function go(address: string, { replace = false } = {}) {
  history[replace ? 'replaceState' : 'pushState'](null, '', address);
  route.value = read();
}

function withQuery(path: string, changes: Changes, query = new URLSearchParams()): string {
  for (const [name, value] of Object.entries(changes)) {
    if (value === null || value === undefined || value === '') query.delete(name);
    else query.set(name, String(value));
  }
  return `${path}?${query}`.replace(/\?$/, '');
}

/** The address of a view of the current organization. */
export function to(view: string, item: string | number = '', query: Changes = {}): string {
  const segments = [route.peek().slug, view, item].filter((segment) => segment !== '');
  return withQuery(`/console/${segments.map(encodeURIComponent).join('/')}`, query);
}

/** Changes the view's state, by default without adding to the history. */
export const setParams = (changes: Changes, { replace = true } = {}) =>
  go(withQuery(location.pathname, changes, new URLSearchParams(location.search)), { replace });

/** Makes ordinary links between views work without loading the page again. */
export function followLinks() {
  addEventListener('popstate', () => {
    route.value = read();
  });
  addEventListener('click', (event) => {
    const link = event.target instanceof Element ? event.target.closest('a') : null;
    const plain = !(event.defaultPrevented || event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    if (plain && link?.getAttribute('href')?.startsWith('/console') && !link.target) {
      event.preventDefault();
      go(link.href);
    }
  });
}
