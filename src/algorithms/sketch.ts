import { nodeAt, type Lattice, type LatticeNode } from '../hierarchy/lattice.js';
import type { Prefix } from '../hierarchy/prefix.js';
import type { Random } from '../hierarchy/random.js';
import type { Count } from '../report/summary.js';
import type { Algorithm } from './algorithm.js';
import { limitedTo, noSampling, noSplit } from './refusals.js';
import { axisMask, searchAxis, stopsOf } from './sketches/axis-search.js';
import { withinMemory } from './sketches/memory-limit.js';
import type { Rows } from './sketches/rows.js';
import { SketchCounter, type Sketches } from './sketches/sketch-counter.js';
import { SubsetSums, type SketchShape } from './sketches/subset-sums.js';

/** Those of every node but the root, and those of the searches' other stops, by their text. */
function sketchedMasks({ nodes, axes, words }: Lattice): Map<string, Int32Array> {
  const masks = [
    ...nodes.slice(0, -1).map((node) => node.mask),
    ...axes.flatMap((axis) => stopsOf(axis).map((length) => axisMask(axis, length, words))),
  ];
  return new Map(masks.map((mask) => [mask.join(), mask]));
}

/** What one search found. */
interface Search {
  readonly minimum: number;
  /** For each axis, its heavy prefixes by length. */
  readonly byAxis: Map<number, Int32Array[]>[];
  readonly byNode: Map<LatticeNode, Int32Array[]>;
}

class SearchedSketches implements Sketches {
  private readonly sketches: Record<string, SubsetSums> = {};
  private readonly atNode: SubsetSums[];
  private search?: Search;

  constructor(
    private readonly lattice: Lattice,
    shape: SketchShape,
    random: Random,
  ) {
    for (const [name, mask] of sketchedMasks(lattice))
      this.sketches[name] = new SubsetSums(mask, shape, random);
    this.atNode = lattice.nodes.slice(0, -1).map((node) => this.sketches[node.mask.join()]);
  }

  static tablesIn(lattice: Lattice): number {
    return sketchedMasks(lattice).size;
  }

  add(rows: Rows): void {
    for (const sketch of Object.values(this.sketches)) sketch.add(rows);
  }

  candidates(node: LatticeNode, minimum: number): Prefix[] {
    const { axes, words } = this.lattice;
    if (this.search?.minimum !== minimum) {
      const byAxis = axes.map((axis) =>
        searchAxis(axis, words, (length) => this.sketches[axisMask(axis, length, words).join()], minimum),
      );
      this.search = { minimum, byAxis, byNode: new Map() };
    }
    return this.heavyAt(node, this.search).map((key) => ({ node, key }));
  }

  count({ node, key }: Prefix): Count {
    return this.atNode[node.index].count(key);
  }

  floor(node: LatticeNode): number {
    return this.atNode[node.index].error;
  }

  /** A heavy prefix is heavy on its first axis alone, and on the others without that one. */
  private heavyAt(node: LatticeNode, search: Search): Int32Array[] {
    const { lattice, lengths, steps } = node;
    const axis = lengths.findIndex((length) => length > 0);
    if (axis < 0) return [new Int32Array(lattice.words)];
    let found = search.byNode.get(node);
    if (found) return found;
    const others = this.heavyAt(
      nodeAt(lattice, steps.with(axis, lattice.axes[axis].levels.length - 1)),
      search,
    );
    const key = new Int32Array(lattice.words);
    found = [];
    for (const own of search.byAxis[axis].get(lengths[axis]) ?? []) {
      for (const other of others) {
        for (let word = 0; word < key.length; word++) key[word] = own[word] | other[word];
        if (this.atNode[node.index].isHeavy(key, search.minimum)) found.push(key.slice());
      }
    }
    search.byNode.set(node, found);
    return found;
  }
}

/**
 * The hierarchy-aware sketch of "Finding Hierarchical Heavy Hitters in Data Streams": one sketch for each node,
 * no stored keys, and a search from the root down. It allows deletions.
 */
export const sketch: Algorithm = {
  refusal: limitedTo(noSplit, noSampling, withinMemory(SearchedSketches)),
  create: (settings) => new SketchCounter('sketch', SearchedSketches, settings),
};
