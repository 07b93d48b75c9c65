import type { Algorithm } from './algorithm.js';
import { createTrieCounter } from './core/trie-counter.js';
import { limitedTo, oneDimension, noDeletions, noSampling } from './refusals.js';

/**
 * Strategy 3 of "Finding Hierarchical Heavy Hitters in Data Streams": inner entries may be pruned too, and a new
 * entry's Δ is all that its closest ancestor may have absorbed. As printed that can pass εN; the trie caps it.
 * Its updates are in `assembly/trie.ts`.
 */
export const strategy3: Algorithm = {
  refusal: limitedTo(oneDimension, noDeletions, noSampling),
  create: (settings) =>
    createTrieCounter('strategy-3', settings, { ancestry: 'partial', bound: 'ancestor-count' }),
};
