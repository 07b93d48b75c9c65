import type { Algorithm } from './algorithm.js';
import { createTrieCounter } from './core/trie-counter.js';
import { limitedTo, oneDimension, noDeletions, noSampling } from './refusals.js';

/**
 * Strategy 4 of "Finding Hierarchical Heavy Hitters in Data Streams", the authors' choice: the sparse trie of
 * Strategy 3, with the smaller Δ of Strategy 2.
 * Its updates are in `assembly/trie.ts`.
 */
export const strategy4: Algorithm = {
  refusal: limitedTo(oneDimension, noDeletions, noSampling),
  create: (settings) =>
    createTrieCounter('strategy-4', settings, { ancestry: 'partial', bound: 'pruned-below' }),
};
