import type { Algorithm } from './algorithm.js';
import { createTrieCounter } from './core/trie-counter.js';
import { limitedTo, oneDimension, noDeletions, noSampling } from './refusals.js';

/**
 * Strategy 1 of "Finding Hierarchical Heavy Hitters in Data Streams": a complete trie down to a fringe. Ancestors
 * tell a new entry nothing, so its Δ is the last bucket's limit, as in lossy counting.
 * Its updates are in `assembly/trie.ts`.
 */
export const strategy1: Algorithm = {
  refusal: limitedTo(oneDimension, noDeletions, noSampling),
  create: (settings) => createTrieCounter('strategy-1', settings, { ancestry: 'full', bound: 'bucket' }),
};
