import { weightsOf, type Batch, type Unit } from '../../hierarchy/batch.js';
import { keyColumns } from '../../hierarchy/key-columns.js';
import type { Lattice, LatticeNode } from '../../hierarchy/lattice.js';
import { createNodeCounts, type NodeCounts } from '../../report/mergeable.js';
import type { SplitRule } from '../split/split-rule.js';
import type { Core } from './module.js';

/** A lattice, and the address of the module's copy. */
export interface PlacedLattice {
  readonly core: Core;
  readonly lattice: Lattice;
  readonly address: number;
}

/** An estimate, two bounds and a variance. */
const COUNT_NUMBERS = 4;

export function placeLattice(core: Core, lattice: Lattice): PlacedLattice {
  const { family, words, axes, nodes } = lattice;
  const address = core.exports.createLattice(family, words, axes.length, nodes.length);
  core.words(core.exports.levelsOf(address)).set(axes.map(({ levels }) => levels.length));
  for (const { index, mask } of nodes) core.words(core.exports.maskOf(address, index)).set(mask);
  return { core, lattice, address };
}

/** The address of the module's copy of a rule. */
export function placeRule({ core, lattice, address }: PlacedLattice, rule: SplitRule): number {
  const placed = core.exports.createSplitRule(address, rule.random, rule.seed);
  const shares = core.numbers(core.exports.sharesOf(placed));
  for (const node of lattice.nodes)
    shares.set(rule.sharesOf(node, node.mask, 0), node.index * lattice.axes.length);
  return placed;
}

/** Hands a structure some rows, as many at a time as the module has room for. */
export function feed(
  core: Core,
  structure: number,
  lattice: Lattice,
  unit: Unit,
  batch: Batch,
  from: number,
  to: number,
): void {
  const { MAX_ROWS, FAMILIES, WEIGHTS, PACKETS, COLUMNS } = core.exports;
  const room = MAX_ROWS.value;
  const columns = keyColumns(lattice, batch, from, to);
  for (let start = from; start < to; start += room) {
    const end = Math.min(to, start + room);
    core.bytes(FAMILIES.value).set(batch.family.subarray(start, end));
    core.numbers(WEIGHTS.value).set(weightsOf(batch, unit).subarray(start, end));
    if (unit === 'bytes') core.numbers(PACKETS.value).set(batch.packets.subarray(start, end));
    columns.forEach((column, word) =>
      core.words(COLUMNS.value).set(column.subarray(start, end), word * room),
    );
    core.exports.add(structure, end - start);
  }
}

/** A copy of a finished structure's counts at one node: of all traffic, or of what a split discount routes there. */
export function readNode(
  core: Core,
  structure: number,
  { index, lattice }: LatticeNode,
  routed: boolean,
): NodeCounts {
  const { exports } = core;
  const size = exports.sizeAt(structure, index);
  const list = exports.listAt(structure, index, routed);
  const keys = core
    .words(list + size * COUNT_NUMBERS * Float64Array.BYTES_PER_ELEMENT)
    .slice(0, size * lattice.words);
  const counts = createNodeCounts(exports.floorAt(structure, index), exports.noiseOf(structure), keys, size);
  const numbers = core.numbers(list);
  [counts.estimate, counts.low, counts.high, counts.variance].forEach((column, at) => {
    for (let id = 0; id < size; id++) column[id] = numbers[id * COUNT_NUMBERS + at];
  });
  return counts;
}
