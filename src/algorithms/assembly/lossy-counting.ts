import { Lattice } from './lattice';
import { pack, packedWeight } from './rows';
import { Structure } from './structure';

/**
 * The clock of lossy counting (Manku and Motwani): the stream is cut into buckets of 1 / ε rows, and at the end
 * of each, whatever cannot have more than ε of the total is pruned. Buckets are counted in rows and not in weight,
 * or a stream of bytes would end one with every packet.
 */
export abstract class LossyCounting extends Structure {
  /** The most that anything pruned so far can have had: the papers' b_current − 1. */
  protected limit: f64 = 0;
  protected bucket: i32 = 1;
  private filled: i32 = 0;

  constructor(
    lattice: Lattice,
    private readonly width: i32,
  ) {
    super(lattice);
  }

  add(rows: i32): void {
    const size = pack(rows, this.lattice);
    for (let from = 0; from < size;) {
      const to = from + min(size - from, this.width - this.filled);
      this.insert(from, to);
      this.total += packedWeight(from, to);
      this.filled += to - from;
      from = to;
      if (this.filled < this.width) continue;
      const limit = floor(this.total / this.width);
      this.prune(limit);
      this.limit = limit;
      this.bucket++;
      this.filled = 0;
    }
  }

  /** Counts a run of packed rows. */
  protected abstract insert(from: i32, to: i32): void;

  protected abstract prune(limit: f64): void;
}
