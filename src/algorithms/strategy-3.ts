import type { Algorithm } from './algorithm.js';
import { limitedTo, oneDimension, noDeletions, noSampling } from './common/refusals.js';
import { COUNT, ERROR } from './trie/level.js';
import { TrieCounter } from './trie/trie-counter.js';
import type { TrieStrategy } from './trie/trie.js';

const STRATEGY: TrieStrategy = {
  ancestry: 'partial',
  missedBelow: (values, entry) => values[entry + COUNT] + values[entry + ERROR],
};

/**
 * Strategy 3 of "Finding Hierarchical Heavy Hitters in Data Streams": inner entries may be pruned too, and a new
 * entry's Δ is all that its closest ancestor may have absorbed. As printed that can pass εN; the trie caps it.
 */
export const strategy3: Algorithm = {
  refusal: limitedTo(oneDimension, noDeletions, noSampling),
  create: (settings) => new TrieCounter('strategy-3', settings, STRATEGY),
};
