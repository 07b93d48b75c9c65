import type { Algorithm } from './algorithm.js';
import { limitedTo, oneDimension, noDeletions, noSampling } from './common/refusals.js';
import { PRUNED } from './trie/level.js';
import { TrieCounter } from './trie/trie-counter.js';
import type { TrieStrategy } from './trie/trie.js';

const STRATEGY: TrieStrategy = { ancestry: 'full', missedBelow: (values, entry) => values[entry + PRUNED] };

/**
 * Strategy 2 of "Finding Hierarchical Heavy Hitters in Data Streams": a complete trie in which each entry remembers
 * the most that a pruned child had. That is a new child's Δ, so it is pruned sooner than in Strategy 1.
 */
export const strategy2: Algorithm = {
  refusal: limitedTo(oneDimension, noDeletions, noSampling),
  create: (settings) => new TrieCounter('strategy-2', settings, STRATEGY),
};
