import type { Lattice, LatticeNode } from '../hierarchy/lattice.js';
import { prefixAt, type Prefix } from '../hierarchy/prefix.js';
import { deriveSeed, Random } from '../hierarchy/random.js';
import type { Count } from '../report/summary.js';
import type { Algorithm, AlgorithmSettings } from './algorithm.js';
import { FamilyCounter, type Structure } from './common/family-counter.js';
import type { Gauge } from './common/gauge.js';
import { limitedTo, noSampling, oneDimension } from './common/refusals.js';
import type { Rows } from './common/rows.js';
import { GroupTests } from './sketches/group-tests.js';
import { withinMemory } from './sketches/memory-limit.js';
import { shapeFor, SubsetSums } from './sketches/subset-sums.js';

class IndependentSketches implements Structure {
  private readonly levels: { readonly tests: GroupTests; readonly sums: SubsetSums }[];

  constructor(lattice: Lattice, settings: AlgorithmSettings, gauge: Gauge) {
    const shape = shapeFor(settings);
    const random = new Random(deriveSeed(settings.seed, lattice.family));
    this.levels = lattice.nodes.slice(0, -1).map((node) => ({
      tests: new GroupTests(node, shape, random, gauge),
      sums: new SubsetSums(node.mask, shape, random, gauge),
    }));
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

/** A table for each bit of a prefix, one of subset totals, and one for the estimates. */
function tablesIn({ nodes }: Lattice): number {
  return nodes.slice(0, -1).reduce((sum, node) => sum + node.lengths[0] + 2, 0);
}

/**
 * The naive sketch of "Finding Hierarchical Heavy Hitters in Data Streams": each level finds its heavy prefixes
 * on its own, by group testing, and has a second sketch to estimate them. It allows deletions.
 */
export const naiveSketch: Algorithm = {
  refusal: limitedTo(oneDimension, noSampling, withinMemory(tablesIn)),
  create: (settings) =>
    new FamilyCounter(
      'naive-sketch',
      settings,
      (lattice, gauge) => new IndependentSketches(lattice, settings, gauge),
    ),
};
