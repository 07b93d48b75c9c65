import type { Random } from '../../src/hierarchy/random.js';

const CROSSBAR_BITS = 1024;
const GROUP_BITS = 128;
/** A row of the matrix takes 16 bits of the crossbar, and four rows make a hash table. */
const ROWS = 64;

/** Where a table's fields enter the crossbar, and which columns of which hash group give which bits of its result. */
const PART =
  /exact group (\d+): \{(.*)\}\n +hash \d+:\n +(\d+)\.\.\d+: slice\(.*, (\d+)\.\.(\d+)\)\n(?: +hash \d+:\n.*\n)* +hash group (\d+):/g;

function crossbarOf(
  group: number,
  places: string,
  fields: Record<string, number>,
  random: Random,
): Uint8Array {
  // Other tables' bytes are random, so that a matrix that lets them in is found out.
  const bits = Uint8Array.from({ length: CROSSBAR_BITS }, () => random.word() & 1);
  for (const [, first, name, low = 0, high] of places.matchAll(/(\d+): ([\w.]+)(?:\((\d+)\.\.(\d+)\))?/g)) {
    const key = Object.keys(fields).find((ending) => name.endsWith(ending));
    if (!key) throw new Error(`The hash takes ${name}, which the model's does not`);
    const last = high ?? (/offset|first_cell/.test(key) ? 15 : 31);
    for (let bit = Number(low); bit <= Number(last); bit++) {
      bits[group * GROUP_BITS + Number(first) + bit - Number(low)] = (fields[key] >>> bit) & 1;
    }
  }
  return bits;
}

function column(hash: any, hashGroup: number, at: number, crossbar: Uint8Array): number {
  const [low, high] = hash.parity_group_mask[hashGroup].map((half: any) => half.parity_group_mask);
  let parity = (hash.hash_seed[at].hash_seed >> hashGroup) & 1;
  for (let row = 0; row < ROWS; row++) {
    if (!(((low | (high << 8)) >> (row >> 2)) & 1)) continue;
    const { byte0 = 0, byte1 = 0 } = hash.galois_field_matrix[row][at];
    for (let bit = 0; bit < 16; bit++) parity ^= ((byte0 | (byte1 << 8)) >> bit) & crossbar[16 * row + bit];
  }
  return parity;
}

/** A table's hash as the chip works it out: its crossbar times the stage's matrix, over GF(2), plus the seed. */
export function hashOnChip(
  table: string,
  stageRegisters: any,
  fields: Record<string, number>,
  random: Random,
): number {
  const { hash } = stageRegisters.dp.xbar_hash;
  let result = 0;
  for (const [, group, places, firstColumn, low, high, hashGroup] of table.matchAll(PART)) {
    const crossbar = crossbarOf(Number(group), places, fields, random);
    for (let bit = Number(low); bit <= Number(high); bit++) {
      result |= column(hash, Number(hashGroup), Number(firstColumn) + bit - Number(low), crossbar) << bit;
    }
  }
  return result >>> 0;
}
