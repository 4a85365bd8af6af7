import type { ComponentChildren } from 'preact';
import { Brand, useTitle } from '../../ui/layout';

/** The frame of the pages outside any organization. */
export function Gate({ title, children }: { title: string; children: ComponentChildren }) {
  useTitle(title);
  return (
    <main class="gate">
      <Brand />
      <div class="card padded stack">
        <h1>{title}</h1>
        {children}
      </div>
      <a class="muted" href="/q/docs">
        API reference
      </a>
    </main>
  );
}
