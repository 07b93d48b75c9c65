import type { Algorithm } from './algorithm.js';
import { limitedTo, noDeletions, noSampling } from './common/refusals.js';
import { PRUNED } from './trie/level.js';
import { TrieCounter } from './trie/trie-counter.js';
import type { TrieStrategy } from './trie/trie.js';

const STRATEGY: TrieStrategy = {
  ancestry: 'partial',
  missedBelow: (values, entry) => values[entry + PRUNED],
};

/**
 * Partial Ancestry, from Cormode, Korn, Muthukrishnan and Srivastava, "Finding Hierarchical Heavy Hitters in
 * Streaming Data": Strategy 4 over a lattice of any dimension, with any discount.
 */
export const partialAncestry: Algorithm = {
  refusal: limitedTo(noDeletions, noSampling),
  create: (settings) => new TrieCounter('partial-ancestry', settings, STRATEGY),
};
