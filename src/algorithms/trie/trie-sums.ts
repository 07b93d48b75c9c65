import type { LatticeNode } from '../../hierarchy/lattice.js';
import { prefixAt, type Prefix } from '../../hierarchy/prefix.js';
import type { Count } from '../../report/summary.js';
import { NodeTallies } from '../common/node-tallies.js';
import { COLUMNS, COUNT, ERROR, SPLIT } from './level.js';
import type { Trie } from './trie.js';

/** Sums a column under every entry and every ancestor of one, by handing all of it upwards as pruning would. */
function sumUp({ levels, splitRule }: Trie, column: typeof COUNT | typeof SPLIT): NodeTallies {
  const sums = new NodeTallies();
  for (const { node, table, parents, corners } of levels.slice(0, -1)) {
    for (let id = 0; id < table.end; id++) {
      if (table.inUse(id))
        sums.increase(node, table.entries, table.offsetOf(id), table.values[id * COLUMNS + column]);
    }
    if (splitRule && column === SPLIT) {
      sums.splitUp(node, splitRule);
      continue;
    }
    const { keys, weights, size, words } = sums.at(node);
    for (let id = 0; id < size; id++) {
      for (const parent of parents) sums.increase(parent.node, keys, id * words, weights[id]);
      for (const { level, sign } of corners) sums.increase(level.node, keys, id * words, sign * weights[id]);
    }
  }
  return sums;
}

/** A finished trie's bounds on each prefix: on all its traffic, or on the part that a split discount routes to it. */
export class TrieSums {
  private readonly sums: NodeTallies;

  constructor(
    private readonly trie: Trie,
    private readonly column: typeof COUNT | typeof SPLIT,
  ) {
    this.sums = sumUp(trie, column);
  }

  candidates(node: LatticeNode, minimum: number): Prefix[] {
    const { keys, weights, size, words } = this.sums.at(node);
    const { floor } = this.trie.levels[node.index];
    const found: Prefix[] = [];
    for (let id = 0; id < size; id++) {
      if (weights[id] + floor >= minimum) found.push(prefixAt(node, keys, id * words));
    }
    return found.filter((prefix) => this.count(prefix).high >= minimum);
  }

  count({ node, key }: Prefix): Count {
    const { trie } = this;
    const level = trie.levels[node.index];
    const id = level.table.idOf(key);
    const missed = id < 0 ? trie.missed(level, key, 0) : level.table.values[id * COLUMNS + ERROR];
    const error = Math.min(missed, level.floor);
    const sum = this.sums.at(node).weightOf(key);
    const low = trie.signed && this.column === COUNT ? sum - error : sum;
    return { estimate: Math.max(0, sum), low: Math.max(0, low), high: sum + error, variance: 0 };
  }
}
