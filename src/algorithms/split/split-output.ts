import { FAMILIES } from '../../hierarchy/batch.js';
import { isRoot, latticeOf, type Lattice } from '../../hierarchy/lattice.js';
import { rootPrefix } from '../../hierarchy/prefix.js';
import { countOf } from '../../report/select.js';
import type { Selection, Summary } from '../../report/summary.js';
import { withOutput } from '../own-output.js';
import { NodeTallies } from './node-tallies.js';
import type { SplitRule } from './split-rule.js';

/** Bounds on the traffic that the rule would route to each prefix if none were reported. A root gets all of it. */
export type Routed = Pick<Summary, 'candidates' | 'count'>;

/** Shares such as a third are rounded, and must not keep a count that is just at the threshold below it. */
const ROUNDING = 1e-12;

function selectIn(
  lattice: Lattice,
  summary: Summary,
  rule: SplitRule,
  routed: Routed,
  threshold: number,
): Selection[] {
  const least = threshold * (1 - ROUNDING);
  const chosen: Selection[] = [];
  /** Of what is routed to a prefix, the part that reported prefixes have certainly kept. */
  const kept = new NodeTallies();
  for (const node of lattice.nodes) {
    for (const prefix of isRoot(node) ? [rootPrefix(lattice)] : routed.candidates(node, least)) {
      const { estimate, low, high } = isRoot(node) ? countOf(summary, prefix) : routed.count(prefix);
      const keptBelow = kept.at(node).weightOf(prefix.key);
      if (high - keptBelow + ROUNDING * high < threshold || high - keptBelow <= ROUNDING * high) continue;
      chosen.push({ prefix, count: countOf(summary, prefix), conditioned: estimate - keptBelow });
      kept.increase(node, prefix.key, 0, Math.max(0, low - keptBelow));
    }
    kept.splitUp(node, rule);
  }
  return chosen;
}

/**
 * Gives a summary the output of a split discount. A prefix's conditioned count is what its children pass it, and
 * unless it is reported it shares that among its parents. So the hitters' conditioned counts never sum past the total.
 */
export function withSplitOutput(summary: Summary, rule: SplitRule, routed: Routed): Summary {
  const families = FAMILIES.filter((family) => summary.totals[family] > 0);
  return withOutput(summary, (threshold) =>
    families.flatMap((family) =>
      selectIn(latticeOf(summary.hierarchy, family), summary, rule, routed, threshold),
    ),
  );
}
