import type { Lattice, LatticeNode } from '../../hierarchy/lattice.js';
import type { Prefix } from '../../hierarchy/prefix.js';
import type { Count } from '../../report/summary.js';
import type { Structure } from '../common/family-counter.js';
import type { Gauge } from '../common/gauge.js';
import type { Rows } from '../common/rows.js';
import { SpaceSaving } from './space-saving.js';

/** A Space Saving table for each node but the root, whose count is the total. Algorithms differ in which they update. */
export abstract class NodeTables implements Structure {
  protected readonly tables: SpaceSaving[];

  constructor(
    protected readonly lattice: Lattice,
    capacity: number,
    gauge: Gauge,
  ) {
    this.tables = lattice.nodes.slice(0, -1).map((node) => new SpaceSaving(node, capacity, gauge));
  }

  abstract add(rows: Rows): void;

  candidates(node: LatticeNode, minimum: number): Prefix[] {
    return this.tables[node.index].candidates(minimum);
  }

  count({ node, key }: Prefix): Count {
    return this.tables[node.index].count(key);
  }

  floor(node: LatticeNode): number {
    return this.tables[node.index].floor;
  }
}
