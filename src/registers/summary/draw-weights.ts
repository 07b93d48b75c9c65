import type { LatticeNode } from '../../hierarchy/lattice.js';

/** A node's part of the draw range, relative to the other nodes of its lattice. */
export function drawWeight(node: LatticeNode): number {
  return node.lengths.some((length) => length > 0) ? 1 : 0;
}
