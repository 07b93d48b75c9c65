import { KeyIndex } from '../../hierarchy/key-index.js';
import type { LatticeNode } from '../../hierarchy/lattice.js';
import type { Random } from '../../hierarchy/random.js';
import type { Rows } from './rows.js';
import { RandomSubsets, type SketchShape } from './subset-sums.js';

/**
 * Group testing, from Cormode and Muthukrishnan, "What's Hot and What's Not", for a node of one dimension. Each
 * random subset has a sum for each bit of the prefix, and its total. A key with most of a subset's traffic is
 * then spelled out by the bits that have more than half.
 */
export class GroupTests {
  private readonly subsets: RandomSubsets;
  private readonly bits: number;
  private readonly sums: Float64Array;

  constructor(
    private readonly node: LatticeNode,
    private readonly shape: SketchShape,
    random: Random,
  ) {
    this.subsets = new RandomSubsets(node.mask, shape, random);
    this.bits = node.lengths[0];
    this.sums = new Float64Array(shape.depth * shape.width * (this.bits + 1));
  }

  add({ keys, weights, size }: Rows): void {
    const { subsets, sums, bits } = this;
    const { mask } = this.node;
    for (let item = 0, at = 0; item < size; item++, at += mask.length) {
      const fingerprint = subsets.fingerprint(keys, at);
      for (let row = 0; row < this.shape.depth; row++) {
        const group = subsets.subsetOf(fingerprint, row) * (bits + 1);
        sums[group + bits] += weights[item];
        for (let word = 0; word < mask.length; word++) {
          for (let ones = keys[at + word] & mask[word]; ones !== 0; ones &= ones - 1) {
            sums[group + 32 * word + Math.clz32(ones & -ones)] += weights[item];
          }
        }
      }
    }
  }

  /** The keys that dominate a subset with at least this much traffic. */
  dominant(minimum: number): KeyIndex {
    const { subsets, sums, bits } = this;
    const { width, depth } = this.shape;
    const key = new Int32Array(this.node.mask.length);
    const found = new KeyIndex(key.length);
    for (let subset = 0; subset < depth * width; subset++) {
      const group = subset * (bits + 1);
      const total = sums[group + bits];
      if (total < minimum || total <= 0) continue;
      key.fill(0);
      for (let bit = 0; bit < bits; bit++)
        if (2 * sums[group + bit] > total) key[bit >> 5] |= 1 << (31 - (bit & 31));
      // A subset with no majority spells a key that belongs elsewhere.
      if (subsets.subsetOf(subsets.fingerprint(key, 0), Math.floor(subset / width)) === subset)
        found.add(key);
    }
    return found;
  }
}
