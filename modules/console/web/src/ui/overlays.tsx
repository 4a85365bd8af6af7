// Dialogs and passing messages, which any code can raise.
import { signal } from '@preact/signals';
import { X } from 'lucide-preact';
import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { asError } from '../api/http';
import { route } from '../app/router';
import { type Entries, Form } from './Form';
import { sentence } from './format';
import type { Tone } from './layout';
import { reloadAll } from './load';

let serial = 0;
const dialog = signal<{ id: number; title: string; content: ComponentChildren } | null>(null);
const toasts = signal<{ id: number; tone: Tone; content: ComponentChildren }[]>([]);

export function openDialog(title: string, content: ComponentChildren) {
  dialog.value = { id: ++serial, title, content };
}

export function closeDialog() {
  dialog.value = null;
}

/** A form that closes its dialog on success, unless submit has put another in its place. */
export function DialogForm(props: {
  action: string;
  danger?: boolean;
  submit: (entries: Entries) => Promise<unknown>;
  children: ComponentChildren;
}) {
  async function submit(entries: Entries) {
    const own = dialog.value;
    await props.submit(entries);
    if (dialog.value === own) closeDialog();
  }
  return <Form {...props} submit={submit} cancel={closeDialog} />;
}

/** Asks before something that cannot be undone. */
export function confirm(title: string, consequence: string, action: string, run: () => Promise<unknown>) {
  openDialog(
    title,
    <DialogForm action={action} danger submit={run}>
      <p>{consequence}</p>
    </DialogForm>,
  );
}

export function toast(content: ComponentChildren, tone: Tone = 'plain') {
  const id = ++serial;
  toasts.value = [...toasts.value.slice(-2), { id, tone, content }];
  setTimeout(() => dismiss(id), tone === 'plain' ? 4000 : 10_000);
}

function dismiss(id: number) {
  toasts.value = toasts.value.filter((other) => other.id !== id);
}

export const report = (error: unknown) => toast(sentence(asError(error).message), 'bad');

/** For a change that takes one click: says if it failed, and shows the true state either way. */
export const attempt = (change: Promise<unknown>) => change.catch(report).finally(reloadAll);

function Modal({ title, content }: { title: string; content: ComponentChildren }) {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const shown = element.current;
    shown?.showModal();
    // Closing it before it goes gives the focus back to whatever opened it.
    return () => shown?.close();
  }, []);
  return (
    <dialog ref={element} aria-labelledby="dialog-title" onCancel={closeDialog}>
      <h2 id="dialog-title">{title}</h2>
      {content}
    </dialog>
  );
}

export function Overlays() {
  // At once, or it could close a dialog that the new page has just opened.
  useLayoutEffect(() => closeDialog, [route.value.path]);
  return (
    <>
      {dialog.value && <Modal key={dialog.value.id} {...dialog.value} />}
      <div class="toasts" role="log" aria-label="Messages">
        {toasts.value.map(({ id, tone, content }) => (
          <div key={id} class={`toast ${tone}`}>
            <span>{content}</span>
            <button type="button" class="button icon quiet" aria-label="Dismiss" onClick={() => dismiss(id)}>
              <X />
            </button>
          </div>
        ))}
      </div>
    </>
  );
}
