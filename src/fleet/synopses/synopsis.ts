import { condense } from '../../report/condense.js';
import { mergeSummaries } from '../../report/merge.js';
import { countedNodes, MergeableSummary } from '../../report/mergeable.js';
import { totalOf, type Summary } from '../../report/summary.js';
import { mergeByMajority } from './majority.js';
import { prune } from './prune.js';

/**
 * The (ε, α)-synopsis of Manjhi, Shkapenyuk, Dhamdhere and Olston, at every node of the lattice.
 * The paper lowers every count as it prunes; we raise the floor by as much, so its ĉ is our `high - floor`.
 * The same keys survive, and `estimate` keeps all that was really seen of them.
 */
export interface Synopsis {
  readonly summary: MergeableSummary;
  /** The most that pruning has taken from any count, as a share of the total. */
  readonly tolerance: number;
}

/** The paper's Algorithms 1a and 2a, which send the least, or 1b and 2b, which hold the least. */
export const MERGE_METHODS = ['lossy', 'majority'] as const;
export type MergeMethod = (typeof MERGE_METHODS)[number];

export interface Precision {
  /** The error allowed in the result, as a share of its total. */
  readonly tolerance: number;
  /** Default: `lossy`. */
  readonly method?: MergeMethod;
  /** The threshold as a share. When given, small prefixes that conditioned counts rest on are kept too. */
  readonly support?: number;
}

/** A leaf's synopsis: the prefixes with more than the tolerance. */
export function createSynopsis(summary: Summary, { tolerance, support }: Precision): Synopsis {
  const total = totalOf(summary);
  const most = Math.floor(tolerance * total);
  // Columns are pruned where they lie, many times faster than prefix by prefix.
  if (summary instanceof MergeableSummary) return { summary: prune(summary, most, support), tolerance };
  return { summary: condense(summary, most + 1, ...(support ? [support * total] : [])), tolerance };
}

export function sumOfTotals(synopses: readonly Synopsis[]): number {
  return synopses.reduce((sum, { summary }) => sum + totalOf(summary), 0);
}

/** The tolerance of their plain sum. Children need not agree, so a tree may be ragged. */
export function meanTolerance(synopses: readonly Synopsis[]): number {
  const [{ tolerance: first }] = synopses;
  const excess = synopses.reduce((sum, part) => sum + (part.tolerance - first) * totalOf(part.summary), 0);
  return excess === 0 ? first : first + excess / sumOfTotals(synopses);
}

/**
 * Adds summaries and spends `margin`, a share of the `fresh` traffic among them, on dropping small prefixes.
 */
export function mergeWithin(
  summaries: readonly MergeableSummary[],
  margin: number,
  fresh: number,
  { method = 'lossy', support }: Omit<Precision, 'tolerance'>,
): MergeableSummary {
  if (margin <= 0) return mergeSummaries(summaries);
  if (method === 'majority') return mergeByMajority(summaries, 1 / margin);
  return prune(mergeSummaries(summaries), margin * fresh, support);
}

/** Algorithm 1: an inner node's synopsis from those of one or more children. */
export function combineSynopses(children: readonly Synopsis[], precision: Precision): Synopsis {
  const spent = meanTolerance(children);
  const summaries = children.map((child) => child.summary);
  return {
    summary: mergeWithin(summaries, precision.tolerance - spent, sumOfTotals(children), precision),
    tolerance: Math.max(spent, precision.tolerance),
  };
}

/** How many counts it lists: the paper's measure of load. */
export function synopsisSize({ summary }: Synopsis): number {
  return countedNodes(summary).reduce((sum, node) => sum + summary.countsAt(node).high.length, 0);
}
