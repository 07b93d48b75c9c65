import type { Algorithm } from './algorithm.js';
import { createTrieCounter } from './core/trie-counter.js';
import { limitedTo, noDeletions, noSampling } from './refusals.js';

/**
 * Full Ancestry, from Cormode, Korn, Muthukrishnan and Srivastava, "Diamond in the Rough: Finding Hierarchical
 * Heavy Hitters in Multi-Dimensional Data": Strategy 2 over a lattice of any dimension, with any discount.
 * Its updates are in `assembly/trie.ts`.
 */
export const fullAncestry: Algorithm = {
  refusal: limitedTo(noDeletions, noSampling),
  create: (settings) =>
    createTrieCounter('full-ancestry', settings, { ancestry: 'full', bound: 'pruned-below' }),
};
