import { Lattice } from './lattice';

function mix32(word: u32): u32 {
  word = (word ^ (word >> 16)) * 0x85ebca6b;
  word = (word ^ (word >> 13)) * 0xc2b2ae35;
  return word ^ (word >> 16);
}

/** How a prefix's count is shared among its parents. It must agree with `src/algorithms/split/split-rule.ts`. */
export class SplitRule {
  /** Unless the rule is random, the caller fills this: `lattice.axes` places for each node, one for each parent. */
  readonly shares: StaticArray<f64>;

  constructor(
    private readonly lattice: Lattice,
    private readonly random: bool,
    private readonly seed: u32,
  ) {
    this.shares = new StaticArray<f64>(lattice.size * lattice.axes);
  }

  shareOf(node: i32, key: usize, way: i32, ways: i32): f64 {
    return this.random
      ? f64(this.randomWay(node, key, ways) === way)
      : this.shares[node * this.lattice.axes + way];
  }

  randomWay(node: i32, key: usize, ways: i32): i32 {
    const mask = this.lattice.maskOf(node);
    let hash = mix32(this.seed ^ mix32(node + 1));
    for (let at = 0; at < 4 * this.lattice.words; at += 4)
      hash = mix32(hash ^ (load<u32>(key + at) & load<u32>(mask + at)));
    return (hash >> 1) % ways;
  }
}
