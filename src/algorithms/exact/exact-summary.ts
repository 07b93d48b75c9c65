import { FAMILIES, type Family, type Unit } from '../../hierarchy/batch.js';
import type { Hierarchy } from '../../hierarchy/hierarchy.js';
import { latticeOf, type LatticeNode } from '../../hierarchy/lattice.js';
import { prefixAt, type Prefix } from '../../hierarchy/prefix.js';
import { exactCount, type Count, type Summary } from '../../report/summary.js';
import { FlowTable, Tally } from './flow-table.js';
import { HeavyGrid } from './heavy-grid.js';

export type FlowTables = Record<Family, FlowTable>;

export function createFlowTables(hierarchy: Hierarchy): FlowTables {
  return { 4: new FlowTable(latticeOf(hierarchy, 4)), 6: new FlowTable(latticeOf(hierarchy, 6)) };
}

/** Exact counts of any prefix, worked out from the flows when they are asked for. */
export class ExactSummary implements Summary {
  readonly algorithm = 'exact';
  readonly totals: Record<Family, number>;
  private readonly grids: Partial<Record<Family, HeavyGrid>> = {};
  private readonly wholeNodes = new Map<LatticeNode, Tally>();

  constructor(
    readonly hierarchy: Hierarchy,
    readonly unit: Unit,
    private readonly flows: FlowTables,
  ) {
    this.totals = { 4: flows[4].total, 6: flows[6].total };
  }

  get lossless(): NonNullable<Summary['lossless']> {
    return { keys: this.flows[4].size + this.flows[6].size, sum: (parts) => this.sumOf(parts) };
  }

  candidates(node: LatticeNode, minimum: number): Prefix[] {
    const { family } = node.lattice;
    let grid = this.grids[family];
    if (!grid || grid.minimum > minimum)
      grid = this.grids[family] = new HeavyGrid(this.flows[family], minimum);
    const { size, keys, words, weights } = grid.tallyAt(node);
    const found: Prefix[] = [];
    for (let id = 0; id < size; id++)
      if (weights[id] >= minimum) found.push(prefixAt(node, keys, id * words));
    return found;
  }

  count(prefix: Prefix): Count {
    const grid = this.grids[prefix.node.lattice.family];
    const tally = grid?.holds(prefix) ? grid.tallyAt(prefix.node) : this.wholeNode(prefix.node);
    return exactCount(tally.weightOf(prefix.key));
  }

  floor(): number {
    return 0;
  }

  noise(): number {
    return 0;
  }

  /** Every prefix of a node. No report needs this; scoring another algorithm's answer does. */
  private wholeNode(node: LatticeNode): Tally {
    let tally = this.wholeNodes.get(node);
    if (tally) return tally;
    const { size, keys, words, weights } = this.flows[node.lattice.family];
    const key = new Int32Array(words);
    tally = new Tally(words);
    for (let flow = 0; flow < size; flow++) {
      for (let word = 0; word < words; word++) key[word] = keys[flow * words + word] & node.mask[word];
      tally.increase(key, 0, weights[flow]);
    }
    this.wholeNodes.set(node, tally);
    return tally;
  }

  private sumOf(parts: readonly Summary[]): Summary {
    const sum = createFlowTables(this.hierarchy);
    for (const part of parts) {
      if (!(part instanceof ExactSummary))
        throw new TypeError('Only exact counts can be added without loss.');
      for (const family of FAMILIES) sum[family].addTable(part.flows[family]);
    }
    return new ExactSummary(this.hierarchy, this.unit, sum);
  }
}
