import { Lattice } from './lattice';
import { SpaceSaving } from './space-saving';
import { Count, Structure } from './structure';
import { Entry, Table } from './table';

/** A Space Saving table for each node but the root, whose count is the total. Algorithms differ in which they update. */
export abstract class NodeTables extends Structure {
  protected readonly tables: StaticArray<SpaceSaving>;

  constructor(lattice: Lattice, capacity: i32, extraBytes: usize = 0) {
    super(lattice);
    const entryBytes = offsetof<Entry>() + extraBytes;
    const tables = new StaticArray<SpaceSaving>(lattice.size - 1);
    for (let node = 0; node < tables.length; node++) {
      tables[node] = new SpaceSaving(
        new Table<Entry>(lattice.maskOf(node), lattice.keyBytes, entryBytes),
        capacity,
      );
    }
    this.tables = tables;
  }

  tableAt(node: i32): Table<Entry> {
    return this.tables[node].table;
  }

  floorAt(node: i32): f64 {
    return this.tables[node].floor;
  }

  /** Counters sum to the total, so taking each at its word, and an absent key at zero, leaves a sum nearly unbiased. */
  describe(_node: i32, entry: Entry, _routed: bool, count: Count): void {
    count.set(entry.count, entry.count - entry.error, entry.count);
  }
}
