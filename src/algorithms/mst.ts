import type { Algorithm } from './algorithm.js';
import { FamilyCounter } from './common/family-counter.js';
import { limitedTo, noDeletions, noSampling, noSplit } from './common/refusals.js';
import type { Rows } from './common/rows.js';
import { NodeTables } from './space-saving/node-tables.js';

class EveryNode extends NodeTables {
  /** Node by node, so that one table at a time is in the cache. */
  add({ keys, weights, size }: Rows): void {
    const { words } = this.lattice;
    for (const table of this.tables) {
      for (let row = 0; row < size; row++) table.add(keys, row * words, weights[row]);
    }
  }
}

/**
 * Mitzenmacher, Steinke and Thaler, "Hierarchical Heavy Hitters with the Space Saving Algorithm": 1 / ε counters
 * at each node, and every packet updates every node.
 */
export const mst: Algorithm = {
  refusal: limitedTo(noDeletions, noSplit, noSampling),
  create: (settings) =>
    new FamilyCounter(
      'mst',
      settings,
      (lattice, gauge) => new EveryNode(lattice, Math.ceil(1 / settings.epsilon), gauge),
    ),
};
