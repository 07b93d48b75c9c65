/** Finds a smallest count in a full table. Counts only grow, and a finder is not told when they do. */
export interface SmallestFinder {
  /** Counter `id` is at `values[id * stride]`. */
  smallest(values: Float64Array): number;
}

/**
 * For counts that grow by one. Each pass lists the counters at the next whole number. With k counters the smallest
 * is at most N / k, so the passes cost N steps in all: constant time for each update, amortised.
 */
export class TieList implements SmallestFinder {
  private readonly ties: Int32Array;
  private left = 0;
  private least = 0;

  constructor(
    size: number,
    private readonly stride: number,
  ) {
    this.ties = new Int32Array(size);
  }

  smallest(values: Float64Array): number {
    for (;;) {
      while (this.left > 0) {
        const id = this.ties[--this.left];
        if (values[id * this.stride] === this.least) return id;
      }
      this.listTies(values, ++this.least);
    }
  }

  private listTies(values: Float64Array, least: number): void {
    const { ties, stride } = this;
    let left = 0;
    for (let id = 0; id < ties.length; id++) {
      ties[left] = id;
      left += +(values[id * stride] === least);
    }
    this.left = left;
  }
}

/** For any weights: a heap of the counts as they once were, put right only when one comes to the top. */
export class LazyHeap implements SmallestFinder {
  private readonly ids: Int32Array;
  private readonly counts: Float64Array;

  constructor(
    size: number,
    private readonly stride: number,
  ) {
    this.ids = new Int32Array(size).map((_, id) => id);
    this.counts = new Float64Array(size);
  }

  smallest(values: Float64Array): number {
    const { ids, counts, stride } = this;
    for (;;) {
      const id = ids[0];
      const count = values[id * stride];
      if (count === counts[0]) return id;
      let place = 0;
      for (let child = 1; child < ids.length; child = 2 * place + 1) {
        if (child + 1 < ids.length) child += +(counts[child + 1] < counts[child]);
        if (counts[child] >= count) break;
        ids[place] = ids[child];
        counts[place] = counts[child];
        place = child;
      }
      ids[place] = id;
      counts[place] = count;
    }
  }
}
