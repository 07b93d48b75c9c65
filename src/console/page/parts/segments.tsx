import type { JSX } from 'preact';

interface Props {
  readonly label: string;
  /** Each value with its title. */
  readonly options: readonly (readonly [string, string])[];
  readonly value: string;
  onChange(value: string): void;
}

/** A row of buttons, of which one is down. */
export function Segments({ label, options, value, onChange }: Props): JSX.Element {
  return (
    <div class="segments" role="group" aria-label={label}>
      {options.map(([option, title]) => (
        <button key={option} aria-pressed={option === value} onClick={() => onChange(option)}>
          {title}
        </button>
      ))}
    </div>
  );
}
