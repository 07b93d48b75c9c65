import { KeyIndex } from '../../hierarchy/key-index.js';
import type { LatticeNode } from '../../hierarchy/lattice.js';
import { mergeHeads } from '../../report/merge.js';
import type { Summary } from '../../report/summary.js';

/** Adds summaries of one unit prefix by prefix, dropping nothing: the parts of a long epoch, or a switch's pipes. */
export function sumSummaries(parts: readonly Summary[]): Summary {
  if (parts.length === 1) return parts[0];
  const head = mergeHeads(parts);
  const partsAt = ({ lattice }: LatticeNode): Summary[] =>
    parts.filter((part) => part.totals[lattice.family] > 0);
  const shareOf = (part: Summary, { lattice }: LatticeNode): number =>
    part.totals[lattice.family] / head.totals[lattice.family];
  return {
    ...head,
    candidates(node, minimum) {
      const seen = new KeyIndex(node.lattice.words);
      // What reaches the minimum in the sum reaches its share of it in some part.
      return partsAt(node)
        .flatMap((part) => part.candidates(node, minimum * shareOf(part, node)))
        .filter(({ key }) => seen.size === seen.add(key));
    },
    count(prefix) {
      const sum = { estimate: 0, low: 0, high: 0, variance: 0 };
      for (const part of partsAt(prefix.node)) {
        const { estimate, low, high, variance } = part.count(prefix);
        sum.estimate += estimate;
        sum.low += low;
        sum.high += high;
        sum.variance += variance;
      }
      return sum;
    },
    floor: (node) => partsAt(node).reduce((sum, part) => sum + part.floor(node), 0),
    noise: (node) => partsAt(node).reduce((sum, part) => sum + part.noise(node) * shareOf(part, node), 0),
    unpooled: () => sumSummaries(parts.map((part) => part.unpooled?.() ?? part)),
  };
}
