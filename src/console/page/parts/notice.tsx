import type { ComponentChildren, JSX } from 'preact';

interface Props {
  readonly tone: 'bad' | 'warn' | 'plain';
  readonly title: string;
  readonly children: ComponentChildren;
}

export function Notice({ tone, title, children }: Props): JSX.Element {
  return (
    <p class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
      <strong>{title}</strong> <span>{children}</span>
    </p>
  );
}
