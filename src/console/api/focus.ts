import { parseNetwork } from '../../hierarchy/address.js';
import { FAMILIES, type Family } from '../../hierarchy/batch.js';
import {
  FIELD_LEVELS,
  formatField,
  isSide,
  timeWord,
  type Dimension,
  type FieldDimension,
} from '../../hierarchy/dimensions.js';
import { UsageError } from '../../hierarchy/errors.js';
import type { Hierarchy } from '../../hierarchy/hierarchy.js';
import { latticeOf, nodeAt, type Lattice } from '../../hierarchy/lattice.js';
import { prefixAt, type Prefix } from '../../hierarchy/prefix.js';
import type { Focus } from './types.js';

/** A prefix on one axis. Only an address has a family. */
interface Part {
  readonly family?: Family;
  readonly length: number;
  readonly words: Int32Array;
}

function wordsToTry(dimension: FieldDimension, text: string): number[] {
  if (dimension === 'proto') return Array.from({ length: 256 }, (_, number) => number << 24);
  if (dimension === 'time') return [timeWord(Date.parse(text.replace(/(T\d\d)Z$/, '$1:00Z')))];
  return [parseInt(text) << 16];
}

/** The inverse of `formatField`, found by trying it, so that the two cannot disagree. */
function parseField(dimension: FieldDimension, text: string): Part | undefined {
  for (const word of wordsToTry(dimension, text)) {
    const length = FIELD_LEVELS[dimension].find((bits) => formatField(dimension, word, bits) === text);
    if (length !== undefined) return { length, words: Int32Array.of(word) };
  }
  return undefined;
}

function parsePart(dimension: Dimension, text: string): Part {
  const part = isSide(dimension) ? parseNetwork(text) : parseField(dimension, text);
  if (part) return part;
  throw new UsageError(
    isSide(dimension)
      ? `"${text}" is no prefix. Give an address, or a prefix such as 192.0.2.0/24.`
      : `"${text}" is no ${dimension}. Write it as a report does.`,
  );
}

function prefixIn(lattice: Lattice, parts: ReadonlyMap<Dimension, Part>): Prefix {
  const key = new Int32Array(lattice.words);
  const steps = lattice.axes.map(({ dimension, levels, firstWord }) => {
    const { length = 0, words = [] } = parts.get(dimension) ?? {};
    key.set(words, firstWord);
    if (levels.includes(length)) return levels.indexOf(length);
    throw new UsageError(
      `/${length} is not being counted. Choose from /${levels.join(', /')}, ` +
        `or add it to ${lattice.family === 4 ? '--levels' : '--levels6'}.`,
    );
  });
  return prefixAt(nodeAt(lattice, steps), key);
}

/** The focus as a prefix in each family that it allows. With no focus these are the roots. */
export function focusPrefixes(hierarchy: Hierarchy, focus: Focus): Prefix[] {
  const parts = new Map<Dimension, Part>();
  for (const [dimension, text] of Object.entries(focus) as [Dimension, string][]) {
    parts.set(dimension, parsePart(dimension, text));
  }
  const families = FAMILIES.filter((family) =>
    [...parts.values()].every((part) => (part.family ?? family) === family),
  );
  if (families.length === 0) throw new UsageError('Give a source and a destination of one IP version.');
  return families.map((family) => prefixIn(latticeOf(hierarchy, family), parts));
}
