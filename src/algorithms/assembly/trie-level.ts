import { Lattice } from './lattice';
import { Entry, Table } from './table';

/**
 * `count` is the papers' g: traffic counted here and at no entry below. `error` is Δ: the most that the prefix had
 * handed upwards before this entry was made. With full ancestry the addresses of its parents follow.
 */
@unmanaged
export class TrieEntry extends Entry {
  /** m: the most that any missing descendant has handed upwards. */
  pruned: f64;
  /** Under a split discount, the part of the traffic that was routed here. */
  routed: f64;
  /** With full ancestry, how many entries have this one as a parent. */
  children: i32;
  /** The bucket in which it was made. */
  born: i32;

  @inline parent(way: i32): TrieEntry {
    return load<TrieEntry>(changetype<usize>(this) + (way << 2), offsetof<TrieEntry>());
  }

  @inline setParent(way: i32, parent: TrieEntry): void {
    store<TrieEntry>(changetype<usize>(this) + (way << 2), parent, offsetof<TrieEntry>());
  }
}

/** The entries of one lattice node, and where their counts go when they are pruned. */
export class Level extends Table<TrieEntry> {
  /** The most that any prefix of this node has handed upwards. */
  floor: f64 = 0;
  readonly parents: StaticArray<Level>;
  /**
   * The rest of the diamond: the nodes one step coarser on two axes or more. Several parents count a pruned
   * entry's traffic, and inclusion-exclusion over these makes each ancestor's sum count it once.
   */
  readonly corners: StaticArray<Level>;
  readonly signs: StaticArray<f64>;

  constructor(
    lattice: Lattice,
    readonly node: i32,
    coarser: StaticArray<Level>,
    linked: bool,
  ) {
    super(
      lattice.maskOf(node),
      lattice.keyBytes,
      offsetof<TrieEntry>() + (linked ? <usize>((lattice.axes + 1) >> 1) * 8 : 0),
    );
    const strides = lattice.stridesOf(node);
    const ways = strides.length;
    const parents = new StaticArray<Level>(ways);
    const corners = new StaticArray<Level>((1 << ways) - 1 - ways);
    const signs = new StaticArray<f64>(corners.length);
    for (let way = 0; way < ways; way++) parents[way] = coarser[node + strides[way]];
    for (let axes = 3, corner = 0; axes < 1 << ways; axes++) {
      if (popcnt(axes) < 2) continue;
      let above = node;
      for (let way = 0; way < ways; way++) if (axes & (1 << way)) above += strides[way];
      corners[corner] = coarser[above];
      signs[corner++] = popcnt(axes) % 2 === 1 ? 1 : -1;
    }
    this.parents = parents;
    this.corners = corners;
    this.signs = signs;
  }
}
