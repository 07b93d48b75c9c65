// The last passes: mask, hash and vote. A cell is its key's words, then `vote`, then `against`.
import { firstWord, lastWord } from './crc';
import { entryAt, INDEX_MASK, ROW0, ROW1, SAMPLES } from './entries';
import { CHOSEN4, CHOSEN6, DST, ROWS, SALT, SRC } from './memory';

const CELL4_BYTES: u32 = 16;
const CELL6_BYTES: u32 = 40;

/** For each IPv4 vote: its key, and the addresses of its two cells. */
const BALLOTS = memory.data(16 * ROWS, 64);
const KEY6 = memory.data(32, 16);

function addSamples(entry: usize, samples: f64): void {
  const address = load<usize>(entry, SAMPLES);
  store<f64>(address, load<f64>(address) + samples);
}

function cell0(entry: usize, hash: u32, cellBytes: u32): usize {
  return load<usize>(entry, ROW0) + (hash & load<u32>(entry, INDEX_MASK)) * cellBytes;
}

function cell1(entry: usize, hash: u32, cellBytes: u32): usize {
  return load<usize>(entry, ROW1) + (rotl(hash, 16) & load<u32>(entry, INDEX_MASK)) * cellBytes;
}

function voteOnce(cell: usize, key: u64): void {
  const vote = load<u32>(cell, 8);
  const held = select(load<u64>(cell), key, vote);
  const lost = u32(held !== key);
  store<u64>(cell, held);
  store<u32>(cell, vote + 1 - 2 * lost, 8);
  store<u32>(cell, load<u32>(cell, 12) + lost, 12);
}

/** Hashing and voting are separate loops, so that the processor has many cells on their way at once. */
export function vote4(chosen: u32): void {
  const salt = load<u32>(SALT);
  for (let at: u32 = 0; at < chosen; at++) {
    const row = <u32>load<u16>(at << 2, CHOSEN4);
    const entry = entryAt(load<u16>(at << 2, CHOSEN4 + 2));
    const src = load<u32>(row << 2, SRC) & load<u32>(entry);
    const dst = load<u32>(row << 2, DST) & load<u32>(entry, 4);
    const hash = ~(firstWord(~(src + salt)) ^ lastWord(dst + salt));
    store<u32>(at << 4, src, BALLOTS);
    store<u32>(at << 4, dst, BALLOTS + 4);
    store<usize>(at << 4, cell0(entry, hash, CELL4_BYTES), BALLOTS + 8);
    store<usize>(at << 4, cell1(entry, hash, CELL4_BYTES), BALLOTS + 12);
    addSamples(entry, 1);
  }
  for (let at: u32 = 0; at < chosen << 4; at += 16) {
    const key = load<u64>(at, BALLOTS);
    voteOnce(load<usize>(at, BALLOTS + 8), key);
    voteOnce(load<usize>(at, BALLOTS + 12), key);
  }
}

/** What `times` votes in a row would do. The key is at KEY6, and has `keyBytes` bytes. */
function voteMany(cell: usize, keyBytes: u32, times: u32): void {
  let differs: u64 = 0;
  for (let at: u32 = 0; at < keyBytes; at += 8) differs |= load<u64>(cell + at) ^ load<u64>(at, KEY6);
  const counts = cell + keyBytes;
  const vote = load<u32>(counts);
  const lost = select<u32>(min(vote, times), 0, differs !== 0);
  store<u32>(counts, vote + times - 2 * lost);
  store<u32>(counts, load<u32>(counts, 4) + lost, 4);
  for (let at: u32 = 0; at < keyBytes; at += 8) {
    store<u64>(cell + at, select(load<u64>(at, KEY6), load<u64>(cell + at), times > lost));
  }
}

/** Gives one row several votes at one entry. */
export function voteRow(row: u32, number: u32, ipv6: bool, times: u32): void {
  const entry = entryAt(number);
  const salt = load<u32>(SALT);
  const words: u32 = ipv6 ? 4 : 1;
  for (let word: u32 = 0; word < words; word++) {
    const from = (word * ROWS + row) << 2;
    store<u32>(4 * word, load<u32>(from, SRC) & load<u32>(entry + 4 * word), KEY6);
    store<u32>(4 * (words + word), load<u32>(from, DST) & load<u32>(entry + 4 * (words + word)), KEY6);
  }
  let crc: u32 = 0xffffffff;
  for (let at: u32 = 0; at < 8 * words; at += 8) {
    crc = firstWord(bswap(crc) ^ (load<u32>(at, KEY6) + salt)) ^ lastWord(load<u32>(at, KEY6 + 4) + salt);
  }
  const cellBytes = ipv6 ? CELL6_BYTES : CELL4_BYTES;
  voteMany(cell0(entry, ~crc, cellBytes), 8 * words, times);
  voteMany(cell1(entry, ~crc, cellBytes), 8 * words, times);
  addSamples(entry, times);
}

export function vote6(chosen: u32): void {
  for (let at: u32 = 0; at < chosen; at++) {
    voteRow(load<u16>(at << 2, CHOSEN6), load<u16>(at << 2, CHOSEN6 + 2), true, 1);
  }
}
