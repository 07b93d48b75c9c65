import { Lattice } from './lattice';

export const MAX_ROWS = 4096;
/** Two IPv6 addresses and four fields. */
const MAX_WORDS = 12;
const COLUMN_BYTES = MAX_ROWS * 4;

// The caller copies a batch's columns here. Only bytes need `packets` beside the weights.
export const FAMILIES = memory.data(MAX_ROWS, 16);
export const WEIGHTS = memory.data(MAX_ROWS * 8, 16);
export const PACKETS = memory.data(MAX_ROWS * 8, 16);
export const COLUMNS = memory.data(MAX_WORDS * COLUMN_BYTES, 16);

const KEYS = memory.data(MAX_WORDS * COLUMN_BYTES, 16);

export function familyOf(row: i32): i32 {
  return load<u8>(row, FAMILIES);
}

export function weightOf(row: i32): f64 {
  return load<f64>(row << 3, WEIGHTS);
}

export function packetsOf(row: i32): f64 {
  return load<f64>(row << 3, PACKETS);
}

/** Whether a row is of this family, and weighs something. */
export function counts(row: i32, family: i32): bool {
  return familyOf(row) === family && weightOf(row) !== 0;
}

export function allWeighOne(rows: i32): bool {
  let differences: u64 = 0;
  for (let row = 0; row < rows; row++) differences |= load<u64>(row << 3, WEIGHTS) ^ reinterpret<u64>(1.0);
  return differences === 0;
}

/** Puts a row's words side by side at `key`. */
export function gather(row: i32, words: i32, key: usize = KEYS): usize {
  const at = <usize>(row << 2);
  // Written as one word, since it is read as one. A mask hides the second half if there is none.
  store<u64>(key, load<u32>(at, COLUMNS) | ((<u64>load<u32>(at, COLUMNS + COLUMN_BYTES)) << 32));
  for (let word = 2; word < words; word++)
    store<u32>(key + (word << 2), load<u32>(at + word * COLUMN_BYTES, COLUMNS));
  return key;
}

/** Moves the rows that count to the front, gathers their keys, and gives their number. */
export function pack(rows: i32, lattice: Lattice): i32 {
  const family = lattice.family;
  const words = lattice.words;
  const keyBytes = lattice.keyBytes;
  let size = 0;
  for (let row = 0; row < rows; row++) {
    if (!counts(row, family)) continue;
    inline.always(gather(row, words, packedKey(size, keyBytes)));
    store<f64>(size++ << 3, weightOf(row), WEIGHTS);
  }
  return size;
}

export function packedKey(row: i32, keyBytes: usize): usize {
  return KEYS + <usize>row * keyBytes;
}

/** The weight of a run of packed rows. */
export function packedWeight(from: i32, to: i32): f64 {
  let total: f64 = 0;
  for (let row = from; row < to; row++) total += weightOf(row);
  return total;
}
