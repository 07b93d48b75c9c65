import { parentsOf, type Lattice } from '../../hierarchy/lattice.js';
import type { Gauge } from '../common/gauge.js';
import type { Rows } from '../common/rows.js';
import { NodeTables } from '../space-saving/node-tables.js';
import type { SplitRule } from './split-rule.js';

/** Under the random rule a packet takes one path to the root. This counts it at each prefix on that path. */
export class RandomRoutes extends NodeTables {
  private readonly parents = this.lattice.nodes.map(parentsOf);

  /** Counts are exact until a node has more prefixes than the capacity. */
  constructor(
    lattice: Lattice,
    private readonly rule: SplitRule,
    capacity: number,
    gauge: Gauge,
  ) {
    super(lattice, capacity, gauge);
  }

  add({ keys, weights, size }: Rows): void {
    const { tables, parents, rule } = this;
    const { words, nodes } = this.lattice;
    for (let row = 0, at = 0; row < size; row++, at += words) {
      for (let node = nodes[0]; node.index < tables.length;) {
        tables[node.index].add(keys, at, weights[row]);
        node = parents[node.index][rule.sharesOf(node, keys, at).indexOf(1)];
      }
    }
  }
}
