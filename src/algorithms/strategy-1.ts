import type { Algorithm } from './algorithm.js';
import { limitedTo, oneDimension, noDeletions, noSampling } from './common/refusals.js';
import { TrieCounter } from './trie/trie-counter.js';
import type { TrieStrategy } from './trie/trie.js';

const STRATEGY: TrieStrategy = { ancestry: 'full', missedBelow: () => Infinity };

/**
 * Strategy 1 of "Finding Hierarchical Heavy Hitters in Data Streams": a complete trie down to a fringe. Ancestors
 * tell a new entry nothing, so its Δ is the last bucket's limit, as in lossy counting.
 */
export const strategy1: Algorithm = {
  refusal: limitedTo(oneDimension, noDeletions, noSampling),
  create: (settings) => new TrieCounter('strategy-1', settings, STRATEGY),
};
