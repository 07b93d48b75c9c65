import type { Lattice, LatticeNode } from '../hierarchy/lattice.js';
import { prefixAt, type Prefix } from '../hierarchy/prefix.js';
import type { Random } from '../hierarchy/random.js';
import type { Count } from '../report/summary.js';
import type { Algorithm } from './algorithm.js';
import { limitedTo, noSampling, oneDimension } from './refusals.js';
import { GroupTests } from './sketches/group-tests.js';
import { withinMemory } from './sketches/memory-limit.js';
import type { Rows } from './sketches/rows.js';
import { SketchCounter, type Sketches } from './sketches/sketch-counter.js';
import { SubsetSums, type SketchShape } from './sketches/subset-sums.js';

class IndependentSketches implements Sketches {
  private readonly levels: { readonly tests: GroupTests; readonly sums: SubsetSums }[];

  constructor(lattice: Lattice, shape: SketchShape, random: Random) {
    this.levels = lattice.nodes.slice(0, -1).map((node) => ({
      tests: new GroupTests(node, shape, random),
      sums: new SubsetSums(node.mask, shape, random),
    }));
  }

  /** A table for each bit of a prefix, one of subset totals, and one for the estimates. */
  static tablesIn({ nodes }: Lattice): number {
    return nodes.slice(0, -1).reduce((sum, node) => sum + node.lengths[0] + 2, 0);
  }

  add(rows: Rows): void {
    for (const { tests, sums } of this.levels) {
      tests.add(rows);
      sums.add(rows);
    }
  }

  candidates(node: LatticeNode, minimum: number): Prefix[] {
    const { tests, sums } = this.levels[node.index];
    const { keys, size, words } = tests.dominant(minimum);
    const prefixes = Array.from({ length: size }, (_, id) => prefixAt(node, keys, id * words));
    return prefixes.filter(({ key }) => sums.isHeavy(key, minimum));
  }

  count({ node, key }: Prefix): Count {
    return this.levels[node.index].sums.count(key);
  }

  floor(node: LatticeNode): number {
    return this.levels[node.index].sums.error;
  }
}

/**
 * The naive sketch of "Finding Hierarchical Heavy Hitters in Data Streams": each level finds its heavy prefixes
 * on its own, by group testing, and has a second sketch to estimate them. It allows deletions.
 */
export const naiveSketch: Algorithm = {
  refusal: limitedTo(oneDimension, noSampling, withinMemory(IndependentSketches)),
  create: (settings) => new SketchCounter('naive-sketch', IndependentSketches, settings),
};
