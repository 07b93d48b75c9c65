import type { Lattice, LatticeNode } from '../hierarchy/lattice.js';
import { prefixAt, type Prefix } from '../hierarchy/prefix.js';
import type { Count, Summary } from '../report/summary.js';
import type { Algorithm } from './algorithm.js';
import { Buckets } from './common/buckets.js';
import { withCoveringOutput } from './common/covering-output.js';
import { FamilyCounter, type Structure } from './common/family-counter.js';
import type { Gauge } from './common/gauge.js';
import { KeyTable } from './common/key-table.js';
import { limitedTo, noDeletions, noSampling, noSplit } from './common/refusals.js';
import type { Rows } from './common/rows.js';

// The paper's f + Δ, and Δ.
const HIGH = 0;
const ERROR = 1;
const COLUMNS = 2;

class LossyNodes implements Structure {
  private readonly tables: KeyTable[];
  private readonly buckets: Buckets;

  constructor(
    private readonly lattice: Lattice,
    epsilon: number,
    gauge: Gauge,
  ) {
    this.tables = lattice.nodes.slice(0, -1).map((node) => new KeyTable(node.mask, COLUMNS, gauge));
    this.buckets = new Buckets(epsilon);
  }

  add(rows: Rows): void {
    this.buckets.feed(
      rows.weights,
      rows.size,
      (from, to) => this.tables.forEach((table) => this.insert(table, rows, from, to)),
      (limit) => this.tables.forEach((table) => this.prune(table, limit)),
    );
  }

  candidates(node: LatticeNode, minimum: number): Prefix[] {
    const table = this.tables[node.index];
    const found: Prefix[] = [];
    for (let id = 0; id < table.end; id++) {
      if (table.inUse(id) && table.values[id * COLUMNS + HIGH] >= minimum) {
        found.push(prefixAt(node, table.entries, table.offsetOf(id)));
      }
    }
    return found;
  }

  count({ node, key }: Prefix): Count {
    const table = this.tables[node.index];
    const id = table.idOf(key);
    if (id < 0) return { estimate: 0, low: 0, high: this.floor(), variance: 0 };
    const high = table.values[id * COLUMNS + HIGH];
    const low = high - table.values[id * COLUMNS + ERROR];
    return { estimate: low, low, high, variance: 0 };
  }

  floor(): number {
    return this.buckets.pruned;
  }

  private insert(table: KeyTable, { keys, weights }: Rows, from: number, to: number): void {
    const { words } = this.lattice;
    for (let row = from; row < to; row++) {
      const hash = table.hashOf(keys, row * words);
      let id = table.find(hash, keys, row * words);
      if (id < 0) {
        id = table.insert(hash, keys, row * words);
        table.values[id * COLUMNS + HIGH] = table.values[id * COLUMNS + ERROR] = this.buckets.pruned;
      }
      table.values[id * COLUMNS + HIGH] += weights[row];
    }
  }

  private prune(table: KeyTable, limit: number): void {
    for (let id = 0; id < table.end; id++) {
      if (table.inUse(id) && table.values[id * COLUMNS + HIGH] <= limit) table.remove(id);
    }
  }
}

class NaiveCounter extends FamilyCounter<LossyNodes> {
  override summary(): Summary {
    return withCoveringOutput(super.summary());
  }
}

/**
 * The yardstick of Cormode, Korn, Muthukrishnan and Srivastava, "Finding Hierarchical Heavy Hitters in Data
 * Streams": lossy counting at each node on its own, with descendants discounted afterwards.
 */
export const naive: Algorithm = {
  refusal: limitedTo(noDeletions, noSplit, noSampling),
  create: (settings) =>
    new NaiveCounter('naive', settings, (lattice, gauge) => new LossyNodes(lattice, settings.epsilon, gauge)),
};
