// The algorithms that keep counters by key, in AssemblyScript: in JavaScript their updates take over twice as long.
// `src/algorithms/core/module.ts` declares these exports to their caller. Objects cross as addresses.
import { Lattice } from './lattice';
import { Mst } from './mst';
import { Naive } from './naive';
import { RandomRoutes } from './random-routes';
import { Rhhh } from './rhhh';
import { SplitRule } from './split-rule';
import { Count, Structure } from './structure';
import { resetPeak } from './table';
import { Bound, Trie } from './trie';

export { COLUMNS, FAMILIES, MAX_ROWS, PACKETS, WEIGHTS } from './rows';
export { peak } from './table';

/** Forgets everything. Memory is freed in no other way. */
export function reset(): void {
  heap.reset();
  resetPeak();
}

export function createLattice(family: i32, words: i32, axes: i32, nodes: i32): Lattice {
  return new Lattice(family, words, axes, nodes);
}

export function levelsOf(lattice: Lattice): StaticArray<i32> {
  return lattice.levels;
}

export function maskOf(lattice: Lattice, node: i32): usize {
  return lattice.maskOf(node);
}

export function createSplitRule(lattice: Lattice, random: bool, seed: u32): SplitRule {
  return new SplitRule(lattice, random, seed);
}

export function sharesOf(rule: SplitRule): StaticArray<f64> {
  return rule.shares;
}

export function createMst(lattice: Lattice, capacity: i32): Structure {
  return new Mst(lattice, capacity);
}

export function createRhhh(
  lattice: Lattice,
  capacity: i32,
  sampling: i32,
  seed: u32,
  inBytes: bool,
): Structure {
  return new Rhhh(lattice, capacity, sampling, seed, inBytes);
}

export function createRandomRoutes(lattice: Lattice, capacity: i32, rule: SplitRule): Structure {
  return new RandomRoutes(lattice, capacity, rule);
}

export function createNaive(lattice: Lattice, width: i32): Structure {
  return new Naive(lattice, width);
}

export function createTrie(
  lattice: Lattice,
  width: i32,
  full: bool,
  bound: Bound,
  rule: SplitRule | null,
): Structure {
  return new Trie(lattice, width, full, bound, rule);
}

export function add(structure: Structure, rows: i32): void {
  structure.add(rows);
}

/** Ends the count, and gives its total. */
export function finish(structure: Structure): f64 {
  structure.finish();
  return structure.total;
}

export function noiseOf(structure: Structure): f64 {
  return structure.noise();
}

export function floorAt(structure: Structure, node: i32): f64 {
  return structure.floorAt(node);
}

export function sizeAt(structure: Structure, node: i32): i32 {
  return structure.tableAt(node).size;
}

/** The address of a `Count` for each of a node's entries, and after those their keys. It lasts until the next call. */
export function listAt(structure: Structure, node: i32, routed: bool): usize {
  const table = structure.tableAt(node);
  const keyBytes = <usize>structure.lattice.words * 4;
  const list = heap.alloc(<usize>table.size * (offsetof<Count>() + keyBytes));
  let count = list;
  let key = list + <usize>table.size * offsetof<Count>();
  for (let entry = table.newest; entry; entry = entry.older, count += offsetof<Count>(), key += keyBytes) {
    structure.describe(node, entry, routed, changetype<Count>(count));
    memory.copy(key, table.keyOf(entry), keyBytes);
  }
  heap.free(list);
  return list;
}
