import { addressBits } from './address.js';
import type { Family } from './batch.js';
import { DIMENSIONS, isSide, type Dimension } from './dimensions.js';
import { UsageError } from './errors.js';

/** Which prefixes are counted. Plain data: levels are lengths, longest first, and end with 0. */
export interface Hierarchy {
  readonly by: readonly Dimension[];
  readonly levels4: readonly number[];
  readonly levels6: readonly number[];
}

/** The same words as `--by`, `--levels` and `--levels6`. */
export interface HierarchyOptions {
  /** Default `src,dst`. */
  readonly by?: string;
  /** `bytes` (the default), `nibbles`, `bits`, or lengths such as `32,24,20`. */
  readonly levels?: string;
  /** Default `128,64,48,32,0`. */
  readonly levels6?: string;
}

const LEVEL_STEPS = new Map([
  ['bytes', 8],
  ['nibbles', 4],
  ['bits', 1],
]);

function parseLevels(text: string, family: Family): number[] {
  const bits = addressBits(family);
  const step = LEVEL_STEPS.get(text.trim().toLowerCase());
  if (step) return Array.from({ length: bits / step + 1 }, (_, index) => bits - index * step);
  const lengths = text.split(',').map((part) => {
    const length = Number(/^\s*\/?(\d+)\s*$/.exec(part)?.[1]);
    if (length <= bits) return length;
    throw new UsageError(
      `${family === 4 ? '--levels' : '--levels6'} has "${part}", which is no IPv${family} prefix length. ` +
        `Give bytes, nibbles, bits, or lengths from 0 to ${bits} such as ${bits},24,16.`,
    );
  });
  return [...new Set([...lengths, 0])].sort((a, b) => b - a);
}

/** Reads a list of dimensions, and puts it in the usual order. */
export function parseDimensions(text: string): Dimension[] {
  const names = text.split(',').map((name) => name.trim().toLowerCase());
  const unknown = names.find((name) => !DIMENSIONS.includes(name as Dimension));
  if (unknown !== undefined) {
    throw new UsageError(
      `--by has "${unknown}", which is no dimension. Choose from ${DIMENSIONS.join(', ')}.`,
    );
  }
  return DIMENSIONS.filter((dimension) => names.includes(dimension));
}

export function createHierarchy(options: HierarchyOptions = {}): Hierarchy {
  return {
    by: parseDimensions(options.by ?? 'src,dst'),
    levels4: parseLevels(options.levels ?? 'bytes', 4),
    levels6: parseLevels(options.levels6 ?? '128,64,48,32', 6),
  };
}

/** Equal for equal hierarchies, and reads as the options that make it. */
export function describeHierarchy({ by, levels4, levels6 }: Hierarchy): string {
  return `--by ${by.join(',')} --levels ${levels4.join(',')} --levels6 ${levels6.join(',')}`;
}

/** Whether every dimension is an address, which is all that a switch measures. */
export function isAddressOnly({ by }: Hierarchy): boolean {
  return by.every(isSide);
}

/** Whether input must be decoded as far as protocol and ports. */
export function needsTransport({ by }: Hierarchy): boolean {
  return by.some((dimension) => !isSide(dimension) && dimension !== 'time');
}
