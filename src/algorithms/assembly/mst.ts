import { NodeTables } from './node-tables';
import { pack, packedKey, packedWeight, weightOf } from './rows';

/** Every packet updates every node. */
export class Mst extends NodeTables {
  /** Node by node, so that one table at a time is in the cache. */
  add(rows: i32): void {
    const size = pack(rows, this.lattice);
    this.total += packedWeight(0, size);
    const keyBytes = this.lattice.keyBytes;
    for (let node = 0; node < this.tables.length; node++) {
      const table = this.tables[node];
      for (let row = 0; row < size; row++) table.add(packedKey(row, keyBytes), weightOf(row));
    }
  }
}
