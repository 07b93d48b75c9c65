import type { Lattice, LatticeNode } from '../hierarchy/lattice.js';
import type { Prefix } from '../hierarchy/prefix.js';
import { deriveSeed, Random } from '../hierarchy/random.js';
import type { Count } from '../report/summary.js';
import type { Algorithm, AlgorithmSettings } from './algorithm.js';
import { FamilyCounter } from './common/family-counter.js';
import type { Gauge } from './common/gauge.js';
import { limitedTo, noDeletions, noSplit } from './common/refusals.js';
import type { Rows } from './common/rows.js';
import { NodeTables } from './space-saving/node-tables.js';

class OneRandomNode extends NodeTables {
  /** The paper's V: a packet reaches a given node once in this many times. */
  private readonly scale: number;
  private readonly random: Random;
  private readonly inBytes: boolean;
  /** For bytes: by node and counter, the sum of its packets' squared lengths, on which its variance depends. */
  private readonly squares: number[][] = this.tables.map(() => []);
  private sampledBytes = 0;
  private sampledSquares = 0;

  constructor(lattice: Lattice, { epsilon, sampling, seed, unit }: AlgorithmSettings, gauge: Gauge) {
    super(lattice, Math.ceil(1 / epsilon), gauge);
    this.scale = lattice.nodes.length * sampling;
    this.random = new Random(deriveSeed(seed, lattice.family));
    this.inBytes = unit === 'bytes';
  }

  add({ keys, weights, packets, size }: Rows): void {
    const { tables, scale, random, inBytes } = this;
    const { words } = this.lattice;
    for (let row = 0; row < size; row++) {
      if (packets[row] !== 1) {
        this.addRecord(keys, row * words, packets[row], weights[row]);
        continue;
      }
      const draw = (random.fraction() * scale) | 0;
      if (draw >= tables.length) continue;
      if (inBytes) this.addPackets(draw, keys, row * words, 1, weights[row]);
      else tables[draw].add(keys, row * words, 1);
    }
  }

  override candidates(node: LatticeNode, minimum: number): Prefix[] {
    return super.candidates(node, minimum / this.scale);
  }

  override count(prefix: Prefix): Count {
    const { scale } = this;
    const { estimate, low, high } = super.count(prefix);
    const { index } = prefix.node;
    const ownSquares =
      this.inBytes && low > 0 ? this.squares[index][this.tables[index].idOf(prefix.key)] : low;
    const variance = scale * ((scale - 1) * ownSquares + this.noise() * (high - low));
    return { estimate: scale * estimate, low: scale * low, high: scale * high, variance };
  }

  override floor(node: LatticeNode): number {
    return this.scale * super.floor(node);
  }

  noise(): number {
    return (this.scale - 1) * (this.sampledBytes > 0 ? this.sampledSquares / this.sampledBytes : 1);
  }

  /** A flow record of n packets is n draws. Many are made in bulk, as each node's binomial share of those left. */
  private addRecord(keys: Int32Array, at: number, packets: number, weight: number): void {
    const { tables, scale, random } = this;
    let left = Math.max(1, Math.round(packets));
    const length = weight / left;
    if (left < tables.length) {
      for (; left > 0; left--) {
        const draw = random.below(scale);
        if (draw < tables.length) this.addPackets(draw, keys, at, 1, length);
      }
    }
    for (let node = 0; node < tables.length && left > 0; node++) {
      const drawn = random.binomial(left, 1 / (scale - node));
      if (drawn > 0) this.addPackets(node, keys, at, drawn, length);
      left -= drawn;
    }
  }

  private addPackets(node: number, keys: Int32Array, at: number, packets: number, length: number): void {
    const weight = packets * length;
    const table = this.tables[node];
    const id = table.add(keys, at, weight);
    if (!this.inBytes) return;
    const squares = this.squares[node];
    // A counter that has counted less than a byte before this is new to its key.
    squares[id] = (table.ownCount(id) - weight < 1 ? 0 : squares[id]) + weight * length;
    this.sampledBytes += weight;
    this.sampledSquares += weight * length;
  }
}

/**
 * Algorithm 1 of Ben Basat, Einziger, Friedman, Luizelli and Waisbard, "Constant Time Updates in Hierarchical
 * Heavy Hitters": the tables of `mst`, but a packet updates at most one, drawn at random.
 */
export const rhhhSpaceSaving: Algorithm = {
  refusal: limitedTo(noDeletions, noSplit),
  create: (settings) =>
    new FamilyCounter(
      'rhhh-space-saving',
      settings,
      (lattice, gauge) => new OneRandomNode(lattice, settings, gauge),
    ),
};
