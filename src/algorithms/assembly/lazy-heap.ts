import { Entry, Table } from './table';

/** Finds a smallest count in a full table. It is a heap of the counts as they once were, put right only at the top. */
export class LazyHeap {
  private readonly entries: StaticArray<usize>;
  private readonly counts: StaticArray<f64>;

  constructor(table: Table<Entry>) {
    const entries = new StaticArray<usize>(table.size);
    for (let entry = table.newest, place = 0; entry; entry = entry.older)
      entries[place++] = changetype<usize>(entry);
    this.entries = entries;
    this.counts = new StaticArray<f64>(table.size);
  }

  smallest(): Entry {
    while (changetype<Entry>(this.entries[0]).count !== this.counts[0]) this.sinkTop();
    return changetype<Entry>(this.entries[0]);
  }

  private sinkTop(): void {
    const entries = this.entries;
    const counts = this.counts;
    const size = entries.length;
    const top = entries[0];
    const count = changetype<Entry>(top).count;
    let place = 0;
    for (let child = 1; child < size; child = 2 * place + 1) {
      if (child + 1 < size) child += i32(counts[child + 1] < counts[child]);
      if (counts[child] >= count) break;
      entries[place] = entries[child];
      counts[place] = counts[child];
      place = child;
    }
    entries[place] = top;
    counts[place] = count;
  }
}
