import { deriveSeed } from '../hierarchy/random.js';
import type { Algorithm } from './algorithm.js';
import { asLimit, CoreCounter } from './core/core-counter.js';
import type { PlacedLattice } from './core/transfer.js';
import { limitedTo, noDeletions, noSplit } from './refusals.js';

/**
 * Algorithm 1 of Ben Basat, Einziger, Friedman, Luizelli and Waisbard, "Constant Time Updates in Hierarchical
 * Heavy Hitters": the tables of `mst`, but a packet updates at most one, drawn at random. With `sampling` 10 it
 * is the paper's 10-RHHH. Its updates are in `assembly/rhhh.ts`.
 */
export const rhhhSpaceSaving: Algorithm = {
  refusal: limitedTo(noDeletions, noSplit),
  create(settings) {
    const { epsilon, sampling, seed, unit } = settings;
    const build = ({ core, lattice, address }: PlacedLattice): number =>
      core.exports.createRhhh(
        address,
        asLimit(1 / epsilon),
        sampling,
        deriveSeed(seed, lattice.family),
        unit === 'bytes',
      );
    return new CoreCounter({ name: 'rhhh-space-saving', build }, settings);
  },
};
