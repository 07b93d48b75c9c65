import type { Algorithm } from './algorithm.js';
import { limitedTo, oneDimension, noDeletions, noSampling } from './common/refusals.js';
import { PRUNED } from './trie/level.js';
import { TrieCounter } from './trie/trie-counter.js';
import type { TrieStrategy } from './trie/trie.js';

const STRATEGY: TrieStrategy = {
  ancestry: 'partial',
  missedBelow: (values, entry) => values[entry + PRUNED],
};

/**
 * Strategy 4 of "Finding Hierarchical Heavy Hitters in Data Streams", the authors' choice: the sparse trie of
 * Strategy 3, with the smaller Δ of Strategy 2.
 */
export const strategy4: Algorithm = {
  refusal: limitedTo(oneDimension, noDeletions, noSampling),
  create: (settings) => new TrieCounter('strategy-4', settings, STRATEGY),
};
