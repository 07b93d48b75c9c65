import { Lattice } from './lattice';
import { NodeTables } from './node-tables';
import { pack, packedKey, packedWeight, weightOf } from './rows';
import { SplitRule } from './split-rule';

/** Under the random split a packet takes one path to the root. This counts it at each prefix on that path. */
export class RandomRoutes extends NodeTables {
  private readonly strides: i32[][] = [];

  /** Counts are exact until a node has more prefixes than the capacity. */
  constructor(
    lattice: Lattice,
    capacity: i32,
    private readonly rule: SplitRule,
  ) {
    super(lattice, capacity);
    for (let node = 0; node < lattice.size; node++) this.strides.push(lattice.stridesOf(node));
  }

  add(rows: i32): void {
    const size = pack(rows, this.lattice);
    this.total += packedWeight(0, size);
    for (let row = 0; row < size; row++) {
      const key = packedKey(row, this.lattice.keyBytes);
      for (let node = 0; node < this.tables.length;) {
        this.tables[node].add(key, weightOf(row));
        const strides = this.strides[node];
        node += strides[this.rule.randomWay(node, key, strides.length)];
      }
    }
  }
}
