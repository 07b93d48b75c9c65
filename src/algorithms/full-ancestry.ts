import type { Algorithm } from './algorithm.js';
import { limitedTo, noDeletions, noSampling } from './common/refusals.js';
import { PRUNED } from './trie/level.js';
import { TrieCounter } from './trie/trie-counter.js';
import type { TrieStrategy } from './trie/trie.js';

const STRATEGY: TrieStrategy = { ancestry: 'full', missedBelow: (values, entry) => values[entry + PRUNED] };

/**
 * Full Ancestry, from Cormode, Korn, Muthukrishnan and Srivastava, "Diamond in the Rough: Finding Hierarchical
 * Heavy Hitters in Multi-Dimensional Data": Strategy 2 over a lattice of any dimension, with any discount.
 */
export const fullAncestry: Algorithm = {
  refusal: limitedTo(noDeletions, noSampling),
  create: (settings) => new TrieCounter('full-ancestry', settings, STRATEGY),
};
