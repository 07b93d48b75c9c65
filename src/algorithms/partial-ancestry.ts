import type { Algorithm } from './algorithm.js';
import { createTrieCounter } from './core/trie-counter.js';
import { limitedTo, noDeletions, noSampling } from './refusals.js';

/**
 * Partial Ancestry, from Cormode, Korn, Muthukrishnan and Srivastava, "Finding Hierarchical Heavy Hitters in
 * Streaming Data": Strategy 4 over a lattice of any dimension, with any discount.
 * Its updates are in `assembly/trie.ts`.
 */
export const partialAncestry: Algorithm = {
  refusal: limitedTo(noDeletions, noSampling),
  create: (settings) =>
    createTrieCounter('partial-ancestry', settings, { ancestry: 'partial', bound: 'pruned-below' }),
};
