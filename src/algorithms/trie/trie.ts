import type { Lattice } from '../../hierarchy/lattice.js';
import { Buckets } from '../common/buckets.js';
import type { Gauge } from '../common/gauge.js';
import type { Rows } from '../common/rows.js';
import type { SplitRule } from '../split/split-rule.js';
import { CHILDREN, COLUMNS, COUNT, createLevels, ERROR, PRUNED, SPLIT, type Level } from './level.js';

/** The two choices in which the algorithms of the 2003 and 2004 papers differ. */
export interface TrieStrategy {
  /** `full`: an entry's parents are always there, and only the fringe is pruned. `partial`: any entry may be. */
  readonly ancestry: 'full' | 'partial';
  /**
   * What a missing prefix can have handed upwards, going by the closest ancestor, whose numbers start at `entry`.
   * The last bucket's limit is a bound too, and the smaller is taken.
   */
  missedBelow(values: Float64Array, entry: number): number;
}

/**
 * Lossy counting over a whole lattice at once. A packet is counted at one entry, and a pruned entry hands its
 * count to its parents. So a prefix's traffic is the sum of the counts under it, give or take its own Δ.
 */
export class Trie {
  readonly levels: readonly Level[];
  /** Whether Δ cuts both ways: with several parents and no fringe, a pruned count may be negative. */
  readonly signed: boolean;
  private readonly full: boolean;
  private readonly buckets: Buckets;

  constructor(
    private readonly lattice: Lattice,
    epsilon: number,
    private readonly strategy: TrieStrategy,
    readonly splitRule: SplitRule | undefined,
    gauge: Gauge,
  ) {
    this.levels = createLevels(lattice, gauge);
    this.full = strategy.ancestry === 'full';
    this.signed = !this.full && lattice.axes.length > 1;
    this.buckets = new Buckets(this.signed ? epsilon / 2 : epsilon);
    this.entryFor(this.levels[this.levels.length - 1], new Int32Array(lattice.words), 0);
  }

  add(rows: Rows): void {
    this.buckets.feed(
      rows.weights,
      rows.size,
      (from, to) => this.insert(rows, from, to),
      (limit) => this.levels.slice(0, -1).forEach((level) => this.compress(level, limit)),
    );
  }

  /** The Δ of a prefix that has no entry. Any way up to the first entry gives a bound; this takes the first. */
  missed(level: Level, keys: Int32Array, at: number): number {
    while (level.parents.length > 0) {
      level = level.parents[0];
      const { table } = level;
      const id = table.size === 0 ? -1 : table.idOf(keys, at);
      if (id >= 0)
        return Math.min(this.buckets.pruned, this.strategy.missedBelow(table.values, id * COLUMNS));
    }
    return 0;
  }

  private insert({ keys, weights }: Rows, from: number, to: number): void {
    const { words } = this.lattice;
    const [leaves] = this.levels;
    for (let row = from; row < to; row++) {
      const entry = this.entryFor(leaves, keys, row * words);
      leaves.table.values[entry + COUNT] += weights[row];
      if (this.splitRule) leaves.table.values[entry + SPLIT] += weights[row];
    }
  }

  /** Where a prefix's numbers start in its level's values, once it has an entry. */
  private entryFor(level: Level, keys: Int32Array, at: number): number {
    const hash = level.table.hashOf(keys, at);
    const id = level.table.find(hash, keys, at);
    return id >= 0 ? id * COLUMNS : this.create(level, hash, keys, at);
  }

  private create(level: Level, hash: number, keys: Int32Array, at: number): number {
    const error = this.full ? this.joinParents(level, keys, at) : this.missed(level, keys, at);
    const entry = level.table.insert(hash, keys, at) * COLUMNS;
    const { values } = level.table;
    values[entry + COUNT] = values[entry + CHILDREN] = values[entry + SPLIT] = 0;
    values[entry + ERROR] = values[entry + PRUNED] = error;
    return entry;
  }

  /** Makes sure of a new entry's parents, and gives its Δ. */
  private joinParents({ parents }: Level, keys: Int32Array, at: number): number {
    let error = this.buckets.pruned;
    for (let way = 0; way < parents.length; way++) {
      const entry = this.entryFor(parents[way], keys, at);
      const { values } = parents[way].table;
      values[entry + CHILDREN]++;
      error = Math.min(error, this.strategy.missedBelow(values, entry));
    }
    return error;
  }

  private compress(level: Level, limit: number): void {
    const { table } = level;
    const { values, end } = table;
    for (let id = 0, entry = 0; id < end; id++, entry += COLUMNS) {
      const most = Math.max(Math.abs(values[entry + COUNT]), values[entry + SPLIT]) + values[entry + ERROR];
      if (most > limit || values[entry + CHILDREN] > 0 || !table.inUse(id)) continue;
      if (most > level.floor) level.floor = most;
      // A signed count can hide what descendants handed up, so their bound must travel with it.
      this.handUp(level, id, this.signed ? Math.max(most, values[entry + PRUNED]) : most);
      table.remove(id);
    }
  }

  private handUp({ node, table, parents, corners }: Level, id: number, most: number): void {
    const { entries: keys } = table;
    const at = table.offsetOf(id);
    const count = table.values[id * COLUMNS + COUNT];
    const shares = this.splitRule?.sharesOf(node, keys, at);
    for (let way = 0; way < parents.length; way++) {
      const entry = this.entryFor(parents[way], keys, at);
      const { values } = parents[way].table;
      values[entry + COUNT] += count;
      values[entry + PRUNED] = Math.max(values[entry + PRUNED], most);
      if (this.full) values[entry + CHILDREN]--;
      if (shares) values[entry + SPLIT] += shares[way] * table.values[id * COLUMNS + SPLIT];
    }
    if (count === 0) return;
    for (let way = 0; way < corners.length; way++) {
      const { level, sign } = corners[way];
      const entry = this.entryFor(level, keys, at);
      level.table.values[entry + COUNT] += sign * count;
    }
  }
}
