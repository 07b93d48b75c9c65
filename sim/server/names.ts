import type { Preamble } from '../../src/generated/p4/config/v1/p4info.js';

/** A table, action, register or counter of a P4Info. */
interface Named {
  readonly preamble?: Preamble;
}

export const idOf = ({ preamble }: Named): number => preamble?.id ?? 0;
export const nameOf = ({ preamble }: Named): string => preamble?.name ?? '';

/** A name without the controls that it is declared in. */
export const lastPart = (name: string): string => name.slice(name.lastIndexOf('.') + 1);
