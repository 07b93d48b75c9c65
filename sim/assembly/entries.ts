// The range table. Entries go by number, and number 0 is a miss.

/** An entry's number for each family and draw. */
const DRAWS = memory.data(2 * 2 * 65536, 64);
/** That is too large to stay in cache. This holds the number that 16 neighbouring draws share, or else MIXED. */
const GROUPS = memory.data(2 * 2 * 4096, 64);
const MIXED: u32 = 0xffff;

const ENTRY_BYTES: usize = 64;
/** An entry starts with its mask: two words for IPv4, eight for IPv6. The rows and the samples are addresses. */
export const ROW0: usize = 32;
export const ROW1: usize = 36;
export const INDEX_MASK: usize = 40;
export const SAMPLES: usize = 44;
/** All ones for an entry that counts bytes. */
export const BY_LENGTH: usize = 48;

/** Entries follow the static data, and the caller places samples and cells after the last that it uses. */
export function entryAt(number: u32): usize {
  return ((__heap_base + 63) & ~63) + <usize>number * ENTRY_BYTES;
}

export function defineEntry(
  number: u32,
  row0: usize,
  row1: usize,
  indexMask: u32,
  samples: usize,
  byLength: bool,
): void {
  const entry = entryAt(number);
  store<usize>(entry, row0, ROW0);
  store<usize>(entry, row1, ROW1);
  store<u32>(entry, indexMask, INDEX_MASK);
  store<usize>(entry, samples, SAMPLES);
  store<i32>(entry, byLength ? -1 : 0, BY_LENGTH);
}

/** A choice is 16 bits of a draw, plus 65536 for IPv6. This gives those from `first` to `last` to an entry. */
export function assignChoices(first: u32, last: u32, number: u32): void {
  for (let choice = first; choice <= last; choice++) store<u16>(2 * choice, number, DRAWS);
  for (let group = first >> 4; group <= last >> 4; group++) {
    let shared = <u32>load<u16>(32 * group, DRAWS);
    for (let at: u32 = 1; at < 16; at++) if (load<u16>(32 * group + 2 * at, DRAWS) !== shared) shared = MIXED;
    store<u16>(2 * group, shared, GROUPS);
  }
}

export function entryOf(choice: u32): u32 {
  const shared = <u32>load<u16>((choice >> 4) << 1, GROUPS);
  return shared === MIXED ? load<u16>(2 * choice, DRAWS) : shared;
}
