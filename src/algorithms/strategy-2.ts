import type { Algorithm } from './algorithm.js';
import { createTrieCounter } from './core/trie-counter.js';
import { limitedTo, oneDimension, noDeletions, noSampling } from './refusals.js';

/**
 * Strategy 2 of "Finding Hierarchical Heavy Hitters in Data Streams": a complete trie in which each entry remembers
 * the most that a pruned child had. That is a new child's Δ, so it is pruned sooner than in Strategy 1.
 * Its updates are in `assembly/trie.ts`.
 */
export const strategy2: Algorithm = {
  refusal: limitedTo(oneDimension, noDeletions, noSampling),
  create: (settings) =>
    createTrieCounter('strategy-2', settings, { ancestry: 'full', bound: 'pruned-below' }),
};
