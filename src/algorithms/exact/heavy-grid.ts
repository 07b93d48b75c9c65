import { maskWord } from '../../hierarchy/address.js';
import { KeyIndex } from '../../hierarchy/key-index.js';
import type { Axis, LatticeNode } from '../../hierarchy/lattice.js';
import type { Prefix } from '../../hierarchy/prefix.js';
import { Tally, type FlowTable } from './flow-table.js';

/** The prefixes of one axis that reach the minimum on their own, numbered from the root, which is 0. */
interface HeavyAxis {
  /** The heavy prefixes of each level but /0. */
  readonly byStep: KeyIndex[];
  /** Each numbered prefix's level. */
  readonly stepOf: number[];
  /** The number of each flow's longest heavy prefix. */
  readonly longest: Int32Array;
}

/** Works down from the root, following only the flows whose prefix is still heavy. */
function findHeavy(flows: FlowTable, axis: Axis, minimum: number): HeavyAxis {
  const { keys, weights, words: stride, size } = flows;
  const { firstWord, words, levels } = axis;
  const heavy: HeavyAxis = { byStep: [], stepOf: [levels.length - 1], longest: new Int32Array(size) };
  const alive = new Int32Array(size);
  for (let flow = 0; flow < size; flow++) alive[flow] = flow;
  const groupOf = new Int32Array(size);
  const key = new Int32Array(words);
  let aliveCount = size;
  for (let step = levels.length - 2; step >= 0; step--) {
    const mask = key.map((_, word) => maskWord(levels[step], word));
    const groups = new Tally(words);
    for (let at = 0; at < aliveCount; at++) {
      const flow = alive[at];
      for (let word = 0; word < words; word++)
        key[word] = keys[flow * stride + firstWord + word] & mask[word];
      groupOf[at] = groups.increase(key, 0, weights[flow]);
    }
    const kept = (heavy.byStep[step] = new KeyIndex(words));
    const firstNumber = heavy.stepOf.length;
    let survivors = 0;
    for (let at = 0; at < aliveCount; at++) {
      if (groups.weights[groupOf[at]] < minimum) continue;
      heavy.longest[alive[at]] = firstNumber + kept.add(groups.keys, groupOf[at] * words);
      alive[survivors++] = alive[at];
    }
    for (let id = 0; id < kept.size; id++) heavy.stepOf.push(step);
    aliveCount = survivors;
  }
  return heavy;
}

/**
 * Exact counts of every prefix that is heavy on each axis taken alone. That takes in all heavy prefixes, and all
 * that inclusion-exclusion makes of them. Flows with the same longest heavy prefixes fold into one cell, so that
 * millions of flows become thousands of cells, however many nodes the lattice has.
 */
export class HeavyGrid {
  private readonly axes: Omit<HeavyAxis, 'longest'>[];
  private readonly cells: Tally;
  /** For each cell, one of its flows. */
  private readonly examples: number[] = [];
  private readonly tallies = new Map<LatticeNode, Tally>();

  constructor(
    private readonly flows: FlowTable,
    readonly minimum: number,
  ) {
    const axes = flows.lattice.axes.map((axis) => findHeavy(flows, axis, minimum));
    this.axes = axes.map(({ byStep, stepOf }) => ({ byStep, stepOf }));
    this.cells = new Tally(axes.length);
    const cell = new Int32Array(axes.length);
    for (let flow = 0; flow < flows.size; flow++) {
      for (let at = 0; at < axes.length; at++) cell[at] = axes[at].longest[flow];
      if (this.cells.increase(cell, 0, flows.weights[flow]) === this.examples.length)
        this.examples.push(flow);
    }
  }

  /** Whether `tallyAt` knows this prefix's count. */
  holds({ node, key }: Prefix): boolean {
    return node.lattice.axes.every(
      ({ firstWord }, at) =>
        node.lengths[at] === 0 || this.axes[at].byStep[node.steps[at]].find(key, firstWord) >= 0,
    );
  }

  tallyAt(node: LatticeNode): Tally {
    let tally = this.tallies.get(node);
    if (tally) return tally;
    const { cells, axes, examples } = this;
    const { keys, words } = this.flows;
    const { mask, steps } = node;
    const key = new Int32Array(words);
    tally = new Tally(words);
    for (let cell = 0; cell < cells.size; cell++) {
      let at = 0;
      while (at < axes.length && axes[at].stepOf[cells.keys[cell * axes.length + at]] <= steps[at]) at++;
      if (at < axes.length) continue;
      for (let word = 0; word < words; word++) key[word] = keys[examples[cell] * words + word] & mask[word];
      tally.increase(key, 0, cells.weights[cell]);
    }
    this.tallies.set(node, tally);
    return tally;
  }
}
