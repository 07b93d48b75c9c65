import type { LatticeNode } from '../../hierarchy/lattice.js';
import { prefixAt, type Prefix } from '../../hierarchy/prefix.js';
import type { Count } from '../../report/summary.js';
import type { Gauge } from '../common/gauge.js';
import { KeyTable } from '../common/key-table.js';
import { LazyHeap, TieList, type SmallestFinder } from './smallest.js';

const COUNT = 0;
/** The part of the count that the key inherited. */
const ERROR = 1;
const COLUMNS = 2;

/**
 * Space Saving (Metwally, Agrawal and El Abbadi) for one node. In a full table a new key takes over the smallest
 * counter, count and all, so no count is too high by more than the total over the capacity.
 */
export class SpaceSaving {
  /** The last count taken over. No key without a counter has more. */
  floor = 0;
  private readonly table: KeyTable;
  private weighted = false;
  private finder?: SmallestFinder;

  constructor(
    private readonly node: LatticeNode,
    private readonly capacity: number,
    gauge: Gauge,
  ) {
    this.table = new KeyTable(node.mask, COLUMNS, gauge);
  }

  /** Adds to the key at `keys[at]`, and gives its counter's id. */
  add(keys: Int32Array, at: number, weight: number): number {
    const { table } = this;
    const hash = table.hashOf(keys, at);
    let id = table.find(hash, keys, at);
    if (weight !== 1 && !this.weighted) {
      this.weighted = true;
      this.finder = undefined;
    }
    if (id < 0) id = this.admit(hash, keys, at);
    table.values[id * COLUMNS + COUNT] += weight;
    return id;
  }

  /** The id of a key's counter, or -1. */
  idOf(key: Int32Array): number {
    return this.table.idOf(key);
  }

  /** What a counter has counted since its key came. */
  ownCount(id: number): number {
    return this.table.values[id * COLUMNS + COUNT] - this.table.values[id * COLUMNS + ERROR];
  }

  candidates(minimum: number): Prefix[] {
    const { table, node } = this;
    const found: Prefix[] = [];
    for (let id = 0; id < table.end; id++) {
      if (table.values[id * COLUMNS + COUNT] >= minimum)
        found.push(prefixAt(node, table.entries, table.offsetOf(id)));
    }
    return found;
  }

  /** Counters sum to the total, so taking each at its word, and an absent key at zero, leaves a sum nearly unbiased. */
  count(key: Int32Array): Count {
    const id = this.idOf(key);
    if (id < 0) return { estimate: 0, low: 0, high: this.floor, variance: 0 };
    const high = this.table.values[id * COLUMNS + COUNT];
    return { estimate: high, low: this.ownCount(id), high, variance: 0 };
  }

  private admit(hash: number, keys: Int32Array, at: number): number {
    const { table } = this;
    if (table.size < this.capacity) return table.insert(hash, keys, at);
    this.finder ??= new (this.weighted ? LazyHeap : TieList)(table.size, COLUMNS);
    const { values } = table;
    const id = this.finder.smallest(values);
    table.replace(id, hash, keys, at);
    this.floor = values[id * COLUMNS + ERROR] = values[id * COLUMNS + COUNT];
    return id;
  }
}
