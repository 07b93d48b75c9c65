import { FAMILIES, type Batch, type Family } from '../../hierarchy/batch.js';
import { latticeOf, type Lattice } from '../../hierarchy/lattice.js';
import { deriveSeed, Random } from '../../hierarchy/random.js';
import type { Summary } from '../../report/summary.js';
import type { AlgorithmSettings, Counter } from '../algorithm.js';
import { Rows } from './rows.js';
import { shapeFor, type SketchShape } from './subset-sums.js';

/** One family's sketches. They are asked about prefixes only after their last rows. */
export interface Sketches extends Pick<Summary, 'candidates' | 'count' | 'floor'> {
  add(rows: Rows): void;
}

export interface SketchesKind {
  new (lattice: Lattice, shape: SketchShape, random: Random): Sketches;
  /** How many tables of the shape's size a family takes. */
  tablesIn(lattice: Lattice): number;
}

/** Hands each family's rows to sketches of its own, which are made when the family is first seen. */
export class SketchCounter implements Counter {
  counters = 0;
  private readonly totals = { 4: 0, 6: 0 };
  private readonly rows = { 4: new Rows(), 6: new Rows() };
  private readonly sketches: Partial<Record<Family, Sketches>> = {};

  constructor(
    private readonly algorithm: string,
    private readonly kind: SketchesKind,
    private readonly settings: AlgorithmSettings,
  ) {}

  add(batch: Batch, from: number, to: number): void {
    for (const family of FAMILIES) {
      if (!batch.family.subarray(from, to).includes(family)) continue;
      const lattice = latticeOf(this.settings.hierarchy, family);
      const rows = this.rows[family];
      rows.gather(lattice, this.settings.unit, batch, from, to);
      this.totals[family] += rows.total;
      this.sketchesOf(lattice).add(rows);
    }
  }

  summary(): Summary {
    const { hierarchy, unit } = this.settings;
    return {
      algorithm: this.algorithm,
      hierarchy,
      unit,
      totals: this.totals,
      candidates: (node, minimum) => this.sketchesOf(node.lattice).candidates(node, minimum),
      count: (prefix) => this.sketchesOf(prefix.node.lattice).count(prefix),
      floor: (node) => this.sketchesOf(node.lattice).floor(node),
      noise: () => 0,
    };
  }

  private sketchesOf(lattice: Lattice): Sketches {
    return (this.sketches[lattice.family] ??= this.build(lattice));
  }

  private build(lattice: Lattice): Sketches {
    const shape = shapeFor(this.settings);
    this.counters += this.kind.tablesIn(lattice) * shape.depth * shape.width;
    return new this.kind(lattice, shape, new Random(deriveSeed(this.settings.seed, lattice.family)));
  }
}
