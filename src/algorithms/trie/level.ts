import { nodeAt, parentsOf, type Lattice, type LatticeNode } from '../../hierarchy/lattice.js';
import type { Gauge } from '../common/gauge.js';
import { KeyTable } from '../common/key-table.js';

/** The papers' g: traffic counted at this entry and not at any below it. */
export const COUNT = 0;
/** Δ: the most that the prefix had handed upwards before this entry was made. */
export const ERROR = 1;
/** m: the most that any missing descendant has handed upwards. */
export const PRUNED = 2;
/** With full ancestry, how many entries have this one as a parent. */
export const CHILDREN = 3;
/** Under a split discount, the part of the traffic that was routed here. */
export const SPLIT = 4;
export const COLUMNS = 5;

/** The entries of one lattice node, and where their counts go when they are pruned. */
export class Level {
  readonly table: KeyTable;
  readonly parents: Level[];
  /**
   * The rest of the diamond: the nodes one step coarser on two axes or more. Several parents count a pruned
   * entry's traffic, and inclusion-exclusion over these makes each ancestor's sum count it once.
   */
  readonly corners: { readonly level: Level; readonly sign: number }[];
  /** The most that any prefix of this node has handed upwards. */
  floor = 0;

  constructor(
    readonly node: LatticeNode,
    coarser: readonly Level[],
    gauge: Gauge,
  ) {
    this.table = new KeyTable(node.mask, COLUMNS, gauge);
    this.parents = parentsOf(node).map(({ index }) => coarser[index]);
    let corners = [{ steps: node.steps, moves: 0 }];
    node.steps.forEach((step, axis) => {
      if (node.lengths[axis] === 0) return;
      corners = corners.flatMap((corner) => [
        corner,
        { steps: corner.steps.with(axis, step + 1), moves: corner.moves + 1 },
      ]);
    });
    this.corners = corners
      .filter(({ moves }) => moves > 1)
      .map(({ steps, moves }) => ({
        level: coarser[nodeAt(node.lattice, steps).index],
        sign: moves % 2 ? 1 : -1,
      }));
  }
}

/** In the lattice's order, from the finest to the root. */
export function createLevels({ nodes }: Lattice, gauge: Gauge): Level[] {
  const levels = new Array<Level>(nodes.length);
  for (const node of nodes.toReversed()) levels[node.index] = new Level(node, levels, gauge);
  return levels;
}
