import type { Algorithm } from './algorithm.js';
import { asLimit, CoreCounter } from './core/core-counter.js';
import { withCoveringOutput } from './own-output.js';
import { limitedTo, noDeletions, noSampling, noSplit } from './refusals.js';

/**
 * The yardstick of Cormode, Korn, Muthukrishnan and Srivastava, "Finding Hierarchical Heavy Hitters in Data
 * Streams": lossy counting at each node on its own, with descendants discounted afterwards. Its updates are in
 * `assembly/naive.ts`.
 */
export const naive: Algorithm = {
  refusal: limitedTo(noDeletions, noSplit, noSampling),
  create(settings) {
    const width = asLimit(1 / settings.epsilon);
    return new CoreCounter(
      {
        name: 'naive',
        build: ({ core, address }) => core.exports.createNaive(address, width),
        output: withCoveringOutput,
      },
      settings,
    );
  },
};
