import type { AlgorithmSettings, Counter } from '../algorithm.js';
import { withCoveringOutput } from '../own-output.js';
import { splits } from '../refusals.js';
import { withSplitOutput } from '../split/split-output.js';
import { SplitRule } from '../split/split-rule.js';
import { asLimit, CoreCounter } from './core-counter.js';
import { placeRule } from './transfer.js';

/** In the order of `Bound` in `assembly/trie.ts`. */
const BOUNDS = ['bucket', 'ancestor-count', 'pruned-below'] as const;

/** The two choices in which the tries of the 2003 and 2004 papers differ: which entries are kept, and a new one's Δ. */
export interface TrieStrategy {
  readonly ancestry: 'full' | 'partial';
  readonly bound: (typeof BOUNDS)[number];
}

export function createTrieCounter(
  name: string,
  settings: AlgorithmSettings,
  { ancestry, bound }: TrieStrategy,
): Counter {
  const rule = splits(settings) ? new SplitRule(settings) : undefined;
  const width = asLimit(1 / settings.epsilon);
  return new CoreCounter(
    {
      name,
      build(placed) {
        const placedRule = rule ? placeRule(placed, rule) : 0;
        return placed.core.exports.createTrie(
          placed.address,
          width,
          ancestry === 'full',
          BOUNDS.indexOf(bound),
          placedRule,
        );
      },
      output: (summary, routed) =>
        rule ? withSplitOutput(summary, rule, routed()) : withCoveringOutput(summary),
    },
    settings,
  );
}
