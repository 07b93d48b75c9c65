import type { LatticeNode } from '../../hierarchy/lattice.js';
import type { NodeDump, RegisterDump } from '../dump.js';
import { dominates, drawnSamples, holds } from './node-cells.js';

/** A node whose stored keys tell of the prefixes above it. */
export interface Witness {
  readonly node: LatticeNode;
  /** The traffic that one of its samples stands for. */
  readonly scale: number;
  /** How many times noisier its light traffic is than if every sample had been kept. */
  readonly thinning: number;
  /** The inverse of that traffic's variance for each unit counted. */
  readonly trust: number;
  /** The keys left in crowded cells are the last that came. From 0, if none is crowded, to 1. */
  readonly exposure: number;
}

/** From this thinning on, the drawn keys tell only of the end of the epoch. */
const CROWDED = 4.5;

function witnessOf(node: LatticeNode, scale: number, thinning: number): Witness {
  const exposure = Math.min(1, (thinning - 1) / (CROWDED - 1));
  return { node, scale, thinning, trust: 1 / (scale * thinning), exposure };
}

/** A cell with this many times the mean load is worth finding the key's other cell for. */
const HEAVY_LOADS = 2;
const LEAST_HEAVY_SAMPLES = 6;
/** The light keys never stand for more than this many times their own cells. */
const MOST_STRETCH = 3;

/**
 * One family's stored keys as weighted points. Each witness's points add up to the family's traffic, so those
 * under a prefix estimate its count. A point is firm if its key dominates a cell, and otherwise drawn.
 */
export class Evidence {
  size = 0;
  readonly witnesses: Witness[] = [];
  readonly keys: Int32Array;
  /** Twice the witness's number, plus one for a drawn point. */
  readonly kind: Uint8Array;
  readonly mass: Float32Array;

  constructor(
    private readonly dump: RegisterDump,
    nodes: readonly NodeDump[],
    readonly words: number,
    total: number,
  ) {
    const room = nodes.reduce((sum, { samples, width }) => sum + 2 * Math.min(samples, width), 0);
    this.keys = new Int32Array(room * words);
    this.kind = new Uint8Array(room);
    this.mass = new Float32Array(room);
    const width = Math.max(0, ...nodes.map((counted) => counted.width));
    const explained = [new Float64Array(width), new Float64Array(width)];
    const taken = [new Uint8Array(width), new Uint8Array(width)];
    for (const counted of nodes) {
      const scale = total / counted.samples;
      const left = counted.samples - this.addHeavyKeys(counted, scale, explained, taken);
      const [first, second] = [0, 1].map((row) =>
        this.addRow(counted, row, scale, left, explained[row], taken[row]),
      );
      // The rows share their samples but draw from them apart, which halves the variance that drawing adds.
      this.witnesses.push(witnessOf(counted.node, scale, 1 + (first + second - 2) / 4));
      for (const column of [...explained, ...taken]) column.fill(0);
    }
  }

  private add(keys: Int32Array, cell: number, drawn: number, mass: number): void {
    const { words, keys: into } = this;
    const point = this.size++;
    for (let word = 0; word < words; word++) into[point * words + word] = keys[cell * words + word];
    this.kind[point] = 2 * this.witnesses.length + drawn;
    this.mass[point] = mass;
  }

  /** Gives each heavy key one point, from both its cells, and takes it out of them. Returns their samples. */
  private addHeavyKeys(
    counted: NodeDump,
    scale: number,
    explained: Float64Array[],
    taken: Uint8Array[],
  ): number {
    const { rows, samples, width } = counted;
    const least = Math.max(LEAST_HEAVY_SAMPLES, (HEAVY_LOADS * samples) / width);
    const key = new Int32Array(this.words);
    let sum = 0;
    for (let row = 0; row < 2; row++) {
      const { keys, vote, against } = rows[row];
      const other = rows[1 - row];
      for (let cell = 0; cell < width; cell++) {
        const high = vote[cell] + against[cell];
        if (high < least || taken[row][cell] || !dominates(vote[cell], against[cell])) continue;
        for (let word = 0; word < key.length; word++) key[word] = keys[cell * key.length + word];
        const twin = this.dump.cellsOf(counted, key)[1 - row];
        const stored = holds(other.keys, twin, key);
        const count = Math.min(high, other.against[twin] + (stored ? other.vote[twin] : 0));
        taken[row][cell] = 1;
        if (stored) taken[1 - row][twin] = 1;
        explained[1 - row][twin] += count;
        this.add(keys, cell, 0, count * scale);
        sum += count;
      }
    }
    return sum;
  }

  /** Adds a row's other keys at half weight, stretching the drawn ones to make up `left`. Returns its thinning. */
  private addRow(
    { rows, width }: NodeDump,
    row: number,
    scale: number,
    left: number,
    explained: Float64Array,
    taken: Uint8Array,
  ): number {
    const { keys, vote, against } = rows[row];
    const { kind, mass, size: first } = this;
    let firm = 0;
    let drawn = 0;
    let squares = 0;
    for (let cell = 0; cell < width; cell++) {
      const votes = vote[cell];
      const others = against[cell];
      if (votes + others === 0 || taken[cell]) continue;
      const most = votes + 2 * others - explained[cell];
      if (most <= 0) continue;
      if (dominates(votes, others)) {
        const count = Math.min(most, votes + others);
        firm += count;
        this.add(keys, cell, 0, (count * scale) / 2);
      } else {
        const count = Math.min(most, drawnSamples(votes, others));
        drawn += count;
        squares += count * count;
        this.add(keys, cell, 1, (count * scale) / 2);
      }
    }
    if (drawn === 0) return 1;
    const stretch = Math.max(0, Math.min(MOST_STRETCH, (left - firm) / drawn));
    for (let point = first; point < this.size; point++) if (kind[point] & 1) mass[point] *= stretch;
    return Math.max(1, (stretch * squares) / drawn);
  }
}
