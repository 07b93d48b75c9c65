/** The shape of one family's lattice, as in `src/hierarchy/lattice.ts`. Nodes are numbered from the finest. */
export class Lattice {
  /** Keys are padded to whole 64-bit words. */
  readonly keyBytes: usize;
  /** The caller fills these: how many levels each axis has, and each node's mask. */
  readonly levels: StaticArray<i32>;
  readonly masks: usize;

  constructor(
    readonly family: i32,
    readonly words: i32,
    readonly axes: i32,
    readonly size: i32,
  ) {
    const keyBytes = <usize>((words + 1) >> 1) * 8;
    this.keyBytes = keyBytes;
    this.levels = new StaticArray<i32>(axes);
    this.masks = changetype<usize>(new StaticArray<u8>(size * <i32>keyBytes));
  }

  maskOf(node: i32): usize {
    return this.masks + <usize>node * this.keyBytes;
  }

  /** For each axis on which the node is not yet at /0, how much greater its parent's number is. */
  stridesOf(node: i32): i32[] {
    const strides: i32[] = [];
    for (let axis = this.axes - 1, stride = 1; axis >= 0; stride *= this.levels[axis--]) {
      if ((node / stride) % this.levels[axis] < this.levels[axis] - 1) strides.unshift(stride);
    }
    return strides;
  }
}
