import { KeyIndex } from '../../hierarchy/key-index.js';
import { nodeCovers, parentsOf, type Lattice, type LatticeNode } from '../../hierarchy/lattice.js';
import type { Evidence } from './evidence.js';

/** A prefix, with the points that lie under it. */
export interface Group {
  readonly node: LatticeNode;
  /** Its key's number among those of its node. */
  readonly id: number;
  /** Where its points are listed in the arena. */
  readonly from: number;
  readonly to: number;
  /** A quick estimate of its count. */
  readonly rough: number;
  /** For each axis, its points in buckets by the next level's bits. */
  readonly splits: (Split | undefined)[];
}

/** At `at` in the arena: where each bucket starts and the last ends, then each bucket's rough count. */
interface Split {
  readonly at: number;
  readonly bits: number;
}

/** How a node's groups are found in those of one of its parents. */
interface Level {
  readonly node: LatticeNode;
  readonly parent?: LatticeNode;
  readonly axis: number;
  /** The words in which their masks differ. */
  readonly firstWord: number;
  readonly endWord: number;
  /** A point's weight in a rough count, by its kind; 0 if its witness is not under this node. */
  readonly trust: Float64Array;
  readonly index: KeyIndex;
  readonly groups: Group[];
  heavy?: { readonly least: number; readonly groups: Group[] };
}

const POINTS_PER_BUCKET = 8;
const MOST_BUCKET_BITS = 10;

/** Sorts points under prefixes from the root down, but only under those that are asked about. */
export class Groups {
  private arena: Int32Array;
  /** The same memory, for the rough counts. */
  private amounts: Float32Array;
  private used: number;
  private readonly buckets: Int16Array;
  private readonly sums = new Float64Array(1 << MOST_BUCKET_BITS);
  private readonly levels: (Level | undefined)[] = [];
  private readonly masked: Int32Array;
  private readonly root: Group;

  constructor(
    private readonly lattice: Lattice,
    private readonly evidence: Evidence,
  ) {
    const { size } = evidence;
    this.arena = new Int32Array(12 * size + 4096);
    this.amounts = new Float32Array(this.arena.buffer);
    for (let point = 0; point < size; point++) this.arena[point] = point;
    this.used = size;
    this.buckets = new Int16Array(size);
    this.masked = new Int32Array(lattice.words);
    const node = lattice.nodes[lattice.nodes.length - 1];
    this.root = { node, id: 0, from: 0, to: size, rough: Infinity, splits: [] };
  }

  /** The group at `node` that holds the key at `keys[offset]`. */
  at(node: LatticeNode, keys: Int32Array, offset: number = 0): Group {
    const level = this.levelOf(node);
    if (!level.parent) return this.root;
    const { masked } = this;
    for (let word = 0; word < masked.length; word++) masked[word] = keys[offset + word] & node.mask[word];
    const id = level.index.add(masked);
    return (level.groups[id] ??= this.gather(level, id, this.at(level.parent, keys, offset)));
  }

  keyOf({ node, id }: Group): Int32Array {
    const { keys, words } = this.levelOf(node).index;
    return keys.slice(id * words, (id + 1) * words);
  }

  /** The node's groups whose rough count, like that of the groups that they were found in, is at least this. */
  heavy(node: LatticeNode, least: number): Group[] {
    const level = this.levelOf(node);
    if (!level.parent) return [this.root];
    if (level.heavy?.least === least) return level.heavy.groups;
    const groups = this.heavy(level.parent, least).flatMap((parent) => this.heavyIn(level, parent, least));
    level.heavy = { least, groups };
    return groups;
  }

  /** Adds the group's mass to `sums`, by kind. */
  addMasses({ from, to }: Group, sums: Float64Array): void {
    const { arena } = this;
    const { kind, mass } = this.evidence;
    for (let at = from; at < to; at++) sums[kind[arena[at]]] += mass[arena[at]];
  }

  private heavyIn(level: Level, parent: Group, least: number): Group[] {
    const { keys, words } = this.evidence;
    const { at, bits } = this.splitOf(level, parent);
    const found: Group[] = [];
    for (let bucket = 0, count = 1 << bits; bucket < count; bucket++) {
      let left = this.amounts[at + count + 1 + bucket];
      if (left < least) continue;
      const seen = new Set<Group>();
      for (let next = this.arena[at + bucket]; left >= least && next < this.arena[at + bucket + 1]; next++) {
        const group = this.at(level.node, keys, this.arena[next] * words);
        if (seen.has(group)) continue;
        seen.add(group);
        left -= group.rough;
        if (group.rough >= least) found.push(group);
      }
    }
    return found;
  }

  private gather(level: Level, id: number, parent: Group): Group {
    const { node, firstWord, endWord, trust } = level;
    const { keys, words, kind, mass } = this.evidence;
    const { mask } = node;
    const own = level.index.keys;
    const split = this.splitOf(level, parent);
    const bucket = split.at + bucketOf(level, own, id * words, split.bits);
    const start = this.arena[bucket];
    const end = this.arena[bucket + 1];
    const arena = this.reserve(end - start);
    const from = this.used;
    let to = from;
    let rough = 0;
    for (let at = start; at < end; at++) {
      const point = arena[at];
      let word = firstWord;
      while (word < endWord && (keys[point * words + word] & mask[word]) === own[id * words + word]) word++;
      if (word < endWord) continue;
      arena[to++] = point;
      rough += mass[point] * trust[kind[point]];
    }
    this.used = to;
    return { node, id, from, to, rough, splits: [] };
  }

  /** A counting sort, which leaves out the points that are too coarse for the level. */
  private splitOf(level: Level, parent: Group): Split {
    const known = parent.splits[level.axis];
    if (known) return known;
    const { from, to } = parent;
    const bits = Math.min(MOST_BUCKET_BITS, 32 - Math.clz32((to - from) / POINTS_PER_BUCKET));
    const count = 1 << bits;
    const arena = this.reserve(2 * count + 1 + to - from);
    const { buckets, sums, amounts, used: at } = this;
    const { keys, words, kind, mass } = this.evidence;
    const { trust } = level;
    for (let bucket = 0; bucket < count; bucket++) sums[bucket] = 0;
    for (let next = from; next < to; next++) {
      const point = arena[next];
      const weight = trust[kind[point]];
      const bucket = (buckets[next - from] = weight > 0 ? bucketOf(level, keys, point * words, bits) : -1);
      if (bucket < 0) continue;
      arena[at + bucket]++;
      sums[bucket] += weight * mass[point];
    }
    let end = at + 2 * count + 1;
    for (let bucket = 0; bucket < count; bucket++) {
      arena[at + bucket] = end += arena[at + bucket];
      amounts[at + count + 1 + bucket] = sums[bucket];
    }
    this.used = arena[at + count] = end;
    for (let next = to - 1; next >= from; next--) {
      const bucket = buckets[next - from];
      if (bucket >= 0) arena[--arena[at + bucket]] = arena[next];
    }
    return (parent.splits[level.axis] = { at, bits });
  }

  private reserve(words: number): Int32Array {
    if (this.used + words <= this.arena.length) return this.arena;
    const arena = new Int32Array(2 * (this.used + words));
    arena.set(this.arena);
    this.amounts = new Float32Array(arena.buffer);
    return (this.arena = arena);
  }

  private levelOf(node: LatticeNode): Level {
    return (this.levels[node.index] ??= this.createLevel(node));
  }

  private createLevel(node: LatticeNode): Level {
    // The parent that stays finest on both axes has the fewest points.
    const coarsest = ({ steps }: LatticeNode): number => Math.max(...steps);
    const [parent] = parentsOf(node).sort((a, b) => coarsest(a) - coarsest(b));
    const differing = [...node.mask.keys()].filter((word) => node.mask[word] !== parent?.mask[word]);
    const weights = this.evidence.witnesses.map((witness) =>
      nodeCovers(node, witness.node) ? witness.trust : 0,
    );
    const sum = weights.reduce((total, weight) => total + weight, 0);
    return {
      node,
      parent,
      axis: node.steps.findIndex((step, axis) => step !== parent?.steps[axis]),
      firstWord: differing[0],
      endWord: differing[differing.length - 1] + 1,
      trust: new Float64Array(2 * weights.length).map((_, kind) => weights[kind >> 1] / sum || 0),
      index: new KeyIndex(this.lattice.words, 64),
      groups: [],
    };
  }
}

function bucketOf(
  { node, firstWord, endWord }: Level,
  keys: Int32Array,
  offset: number,
  bits: number,
): number {
  let hash = 0;
  for (let word = firstWord; word < endWord; word++) {
    hash = Math.imul(hash ^ (keys[offset + word] & node.mask[word]), 0x9e3779b1);
    hash ^= hash >>> 16;
  }
  return (Math.imul(hash, 0x85ebca6b) >>> 16) >>> (16 - bits);
}
