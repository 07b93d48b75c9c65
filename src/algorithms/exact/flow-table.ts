import { weightsOf, type Batch, type Unit } from '../../hierarchy/batch.js';
import { keyColumns } from '../../hierarchy/key-columns.js';
import { KeyIndex } from '../../hierarchy/key-index.js';
import type { Lattice } from '../../hierarchy/lattice.js';

/** A sum for each distinct key. Key `id` is at `keys[id * words]`, and its sum at `weights[id]`. */
export class Tally extends KeyIndex {
  weights: Float64Array = new Float64Array(this.capacity);

  /** Adds to a key's sum, and gives its id. */
  increase(source: Int32Array, offset: number, weight: number): number {
    const id = this.add(source, offset);
    if (id === this.weights.length) {
      const weights = new Float64Array(this.capacity);
      weights.set(this.weights);
      this.weights = weights;
    }
    this.weights[id] += weight;
    return id;
  }

  weightOf(key: Int32Array, offset: number = 0): number {
    const id = this.find(key, offset);
    return id < 0 ? 0 : this.weights[id];
  }
}

/** One family's traffic, by its prefixes at the lattice's finest node. */
export class FlowTable extends Tally {
  total = 0;

  constructor(readonly lattice: Lattice) {
    super(lattice.words);
  }

  addRows(batch: Batch, from: number, to: number, unit: Unit): void {
    const { family, words, nodes } = this.lattice;
    const { mask } = nodes[0];
    const columns = keyColumns(this.lattice, batch, from, to);
    const weights = weightsOf(batch, unit);
    const families = batch.family;
    const key = new Int32Array(words);
    let total = 0;
    for (let row = from; row < to; row++) {
      if (families[row] !== family || weights[row] === 0) continue;
      for (let word = 0; word < words; word++) key[word] = columns[word][row] & mask[word];
      this.increase(key, 0, weights[row]);
      total += weights[row];
    }
    this.total += total;
  }

  addTable(other: FlowTable): void {
    for (let id = 0; id < other.size; id++) this.increase(other.keys, id * this.words, other.weights[id]);
    this.total += other.total;
  }
}
