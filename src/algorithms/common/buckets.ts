/**
 * The clock of lossy counting (Manku and Motwani): the stream is cut into buckets of 1 / ε rows, and at the end
 * of each, whatever cannot have more than ε of the total is pruned. Buckets are counted in rows and not in weight,
 * or a stream of bytes would end one with every packet.
 */
export class Buckets {
  /** The most that anything pruned so far can have had: the papers' b_current − 1. */
  pruned = 0;
  private readonly width: number;
  private rows = 0;
  private total = 0;

  constructor(epsilon: number) {
    this.width = Math.ceil(1 / epsilon);
  }

  /** Calls `insert` for each run of rows within one bucket, and `prune` at each bucket's end. */
  feed(
    weights: Float64Array,
    size: number,
    insert: (from: number, to: number) => void,
    prune: (limit: number) => void,
  ): void {
    for (let from = 0, to; from < size; from = to) {
      to = Math.min(size, from + this.width - this.rows);
      insert(from, to);
      for (let row = from; row < to; row++) this.total += weights[row];
      this.rows += to - from;
      if (this.rows < this.width) continue;
      const limit = Math.floor(this.total / this.width);
      prune(limit);
      this.pruned = limit;
      this.rows = 0;
    }
  }
}
