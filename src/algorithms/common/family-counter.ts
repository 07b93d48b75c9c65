import { FAMILIES, type Batch, type Family } from '../../hierarchy/batch.js';
import { latticeOf, type Lattice, type LatticeNode } from '../../hierarchy/lattice.js';
import type { Summary } from '../../report/summary.js';
import type { AlgorithmSettings, Counter } from '../algorithm.js';
import { Gauge } from './gauge.js';
import { Rows } from './rows.js';

/** What an algorithm keeps for one family. It is asked about prefixes only after its last rows. */
export interface Structure extends Pick<Summary, 'candidates' | 'count' | 'floor'> {
  add(rows: Rows): void;
  /** Only an algorithm that samples has any. */
  noise?(): number;
}

/** Hands each family's rows to a structure of its own, which is built when the family is first seen. */
export class FamilyCounter<S extends Structure> implements Counter {
  private readonly gauge = new Gauge();
  private readonly totals = { 4: 0, 6: 0 };
  private readonly rows = { 4: new Rows(), 6: new Rows() };
  private readonly structures: Partial<Record<Family, S>> = {};

  constructor(
    private readonly algorithm: string,
    protected readonly settings: AlgorithmSettings,
    private readonly build: (lattice: Lattice, gauge: Gauge) => S,
  ) {}

  get counters(): number {
    return this.gauge.peak;
  }

  add(batch: Batch, from: number, to: number): void {
    const families = batch.family.subarray(from, to);
    for (const family of FAMILIES) {
      if (!families.includes(family)) continue;
      const lattice = latticeOf(this.settings.hierarchy, family);
      const rows = this.rows[family];
      rows.gather(lattice, this.settings.unit, batch, from, to);
      this.totals[family] += rows.total;
      this.structureAt(lattice.nodes[0]).add(rows);
    }
  }

  summary(): Summary {
    const { hierarchy, unit } = this.settings;
    return {
      algorithm: this.algorithm,
      hierarchy,
      unit,
      totals: this.totals,
      candidates: (node, minimum) => this.structureAt(node).candidates(node, minimum),
      count: (prefix) => this.structureAt(prefix.node).count(prefix),
      floor: (node) => this.structureAt(node).floor(node),
      noise: (node) => this.structureAt(node).noise?.() ?? 0,
    };
  }

  protected structureAt({ lattice }: LatticeNode): S {
    return (this.structures[lattice.family] ??= this.build(lattice, this.gauge));
  }
}
