import type { Algorithm } from './algorithm.js';
import { asLimit, CoreCounter } from './core/core-counter.js';
import { limitedTo, noDeletions, noSampling, noSplit } from './refusals.js';

/**
 * Mitzenmacher, Steinke and Thaler, "Hierarchical Heavy Hitters with the Space Saving Algorithm": 1 / ε counters
 * at each node, and every packet updates every node. Its updates are in `assembly/mst.ts`.
 */
export const mst: Algorithm = {
  refusal: limitedTo(noDeletions, noSplit, noSampling),
  create(settings) {
    const capacity = asLimit(1 / settings.epsilon);
    return new CoreCounter(
      { name: 'mst', build: ({ core, address }) => core.exports.createMst(address, capacity) },
      settings,
    );
  },
};
