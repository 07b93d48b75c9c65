import { Lattice } from './lattice';
import { LossyCounting } from './lossy-counting';
import { packedKey, weightOf } from './rows';
import { Count } from './structure';
import { Entry, Table } from './table';

/** Lossy counting at each node on its own. */
export class Naive extends LossyCounting {
  private readonly tables: StaticArray<Table<Entry>>;
  private readonly floors: StaticArray<f64>;

  constructor(lattice: Lattice, width: i32) {
    super(lattice, width);
    const tables = new StaticArray<Table<Entry>>(lattice.size - 1);
    for (let node = 0; node < tables.length; node++) {
      tables[node] = new Table<Entry>(lattice.maskOf(node), lattice.keyBytes, offsetof<Entry>());
    }
    this.tables = tables;
    this.floors = new StaticArray<f64>(tables.length);
  }

  tableAt(node: i32): Table<Entry> {
    return this.tables[node];
  }

  /** A prefix is pruned at a limit, but a node that has lost none is exact. */
  floorAt(node: i32): f64 {
    return this.floors[node];
  }

  describe(_node: i32, entry: Entry, _routed: bool, count: Count): void {
    count.set(entry.count, entry.count, entry.count + entry.error);
  }

  protected insert(from: i32, to: i32): void {
    for (let node = 0; node < this.tables.length; node++) {
      const table = this.tables[node];
      for (let row = from; row < to; row++) {
        const key = packedKey(row, this.lattice.keyBytes);
        let entry = table.find(key);
        if (!entry) {
          entry = table.insert(key);
          entry.count = 0;
          entry.error = this.limit;
        }
        entry.count += weightOf(row);
      }
    }
  }

  protected prune(limit: f64): void {
    for (let node = 0; node < this.tables.length; node++) {
      const table = this.tables[node];
      let newer = changetype<Entry>(0);
      for (let entry = table.newest; entry; entry = entry.older) {
        if (entry.count + entry.error > limit) {
          newer = entry;
          continue;
        }
        table.remove(entry, newer);
        this.floors[node] = limit;
      }
    }
  }
}
