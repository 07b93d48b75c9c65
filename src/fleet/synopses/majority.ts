import type { LatticeNode } from '../../hierarchy/lattice.js';
import { mergeHeads } from '../../report/merge.js';
import { createNodeCounts, MergeableSummary, type NodeCounts } from '../../report/mergeable.js';

interface Held {
  readonly name: string;
  readonly key: Int32Array;
  /** The paper's ĉ plus all that has been taken from every counter, so that taking costs nothing. */
  level: number;
  /** Its level when it was last put in order. Levels only grow, so the heap is mended when it is asked. */
  rank: number;
  /** Sums over the parts that it has been held for. */
  estimate: number;
  low: number;
  high: number;
  variance: number;
}

/** Counters with the least on top. */
class Heap {
  readonly items: Held[] = [];

  add(held: Held): void {
    let at = this.items.length;
    for (; at > 0 && this.items[(at - 1) >> 1].rank > held.rank; at = (at - 1) >> 1) {
      this.items[at] = this.items[(at - 1) >> 1];
    }
    this.items[at] = held;
  }

  least(): Held | undefined {
    for (let top = this.items[0]; top && top.rank !== top.level; top = this.items[0]) {
      top.rank = top.level;
      this.sink(top);
    }
    return this.items[0];
  }

  removeLeast(): void {
    const last = this.items.pop();
    if (last && this.items.length > 0) this.sink(last);
  }

  private sink(held: Held): void {
    const { items } = this;
    let at = 0;
    for (let child = 1; child < items.length; at = child, child = 2 * at + 1) {
      if (child + 1 < items.length && items[child + 1].rank < items[child].rank) child++;
      if (items[child].rank >= held.rank) break;
      items[at] = items[child];
    }
    items[at] = held;
  }
}

/** Feeds every listed count through fewer than `capacity` counters. `taken` came off each of them. */
function countMajority(
  parts: NodeCounts[],
  words: number,
  capacity: number,
): { kept: Held[]; taken: number } {
  const byName = new Map<string, Held>();
  const heap = new Heap();
  let taken = 0;
  for (const part of parts) {
    for (let row = 0; row < part.high.length; row++) {
      const key = part.keys.subarray(row * words, (row + 1) * words);
      const name = key.join();
      let held = byName.get(name);
      if (!held) {
        held = { name, key, level: taken, rank: taken, estimate: 0, low: 0, high: 0, variance: 0 };
        byName.set(name, held);
        heap.add(held);
      }
      held.level += Math.max(0, part.high[row] - part.floor);
      held.estimate += part.estimate[row];
      held.low += part.low[row];
      held.high += part.high[row];
      held.variance += part.variance[row];
      if (byName.size < capacity) continue;
      taken = heap.least()?.level ?? taken;
      for (let least = heap.least(); least && least.level <= taken; least = heap.least()) {
        byName.delete(least.name);
        heap.removeLeast();
      }
    }
  }
  return { kept: heap.items, taken };
}

function mergeNode(node: LatticeNode, summaries: readonly MergeableSummary[], capacity: number): NodeCounts {
  const { words } = node.lattice;
  const parts = summaries.map((summary) => summary.countsAt(node));
  const { kept, taken } = countMajority(parts, words, capacity);
  const floors = parts.reduce((sum, part) => sum + part.floor, 0);
  // What was dropped may have come from any part, so it is given the variance of the noisiest.
  const noise = parts.reduce((most, part) => Math.max(most, part.noise), 0);
  const merged = createNodeCounts(floors + taken, noise, new Int32Array(kept.length * words), kept.length);
  kept.forEach((held, id) => {
    merged.keys.set(held.key, id * words);
    merged.estimate[id] = held.estimate;
    merged.low[id] = held.low;
    merged.high[id] = floors + held.level;
    merged.variance[id] = held.variance + noise * Math.max(0, merged.high[id] - held.high);
  });
  return merged;
}

/** Algorithms 1b and 2b: adds summaries while never holding `capacity` counts at a node of the lattice. */
export function mergeByMajority(summaries: readonly MergeableSummary[], capacity: number): MergeableSummary {
  return new MergeableSummary(mergeHeads(summaries), (node) => mergeNode(node, summaries, capacity));
}
