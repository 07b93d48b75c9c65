// The first passes over the rows: totals, a draw for each packet, and the list of those that vote.
import { lastWord } from './crc';
import { BY_LENGTH, entryAt, entryOf } from './entries';
import { BYTES, CHOSEN4, CHOSEN6, FAMILY, PACKETS, QUANTUM, SEED, SEQUENCE } from './memory';
import { addExcess, addOther, addTotals } from './totals';

const DRAW_STEP: u32 = 0x9e3779b9;
const MAX_LENGTH: f64 = 4294967295;

let allIpv4 = false;
let byteSum: f64 = 0;
let longest: f64 = 0;

/** How many rows the last choice put on each list. */
export let chosen4: u32 = 0;
export let chosen6: u32 = 0;

/** Whether each row is one packet. It also notes what `choose` needs to know to take its short cut. */
export function survey(rows: u32): bool {
  const one = f64x2.splat(1);
  const four = i8x16.splat(4);
  v128.store(FAMILY + rows, four);
  for (let at = 8 * rows; at < 8 * rows + 128; at += 16) {
    v128.store(at, one, PACKETS);
    v128.store(at, f64x2.splat(0), BYTES);
  }
  let notOne = i64x2.splat(0);
  let notFour = notOne;
  let sum = notOne;
  let most = notOne;
  for (let row: u32 = 0; row < rows; row += 16)
    notFour = v128.or(notFour, v128.xor(v128.load(row, FAMILY), four));
  for (let at: u32 = 0; at < 8 * rows; at += 32) {
    const low = v128.load(at, BYTES);
    const high = v128.load(at, BYTES + 16);
    sum = f64x2.add(sum, f64x2.add(low, high));
    most = f64x2.pmax(most, f64x2.pmax(low, high));
    notOne = v128.or(
      notOne,
      v128.or(v128.xor(v128.load(at, PACKETS), one), v128.xor(v128.load(at, PACKETS + 16), one)),
    );
  }
  allIpv4 = !v128.any_true(notFour);
  byteSum = f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
  longest = max(f64x2.extract_lane(most, 0), f64x2.extract_lane(most, 1));
  return !v128.any_true(notOne);
}

function drawOf(counter: u32): u32 {
  return ~lastWord(~counter);
}

/** IPv4 rows, counted in packets, none longer than the quantum: lengths need no second look. */
function choosePlain(rows: u32): void {
  let counter = load<u32>(SEQUENCE) + load<u32>(SEED);
  let end: u32 = 0;
  for (let row: u32 = 0; row < rows; row++) {
    counter += DRAW_STEP;
    const entry = entryOf(drawOf(counter) & 0xffff);
    store<u32>(end << 2, row | (entry << 16), CHOSEN4);
    end += u32(entry !== 0);
  }
  chosen4 = end;
  chosen6 = 0;
  store<u32>(SEQUENCE, counter - load<u32>(SEED));
  addTotals(false, rows, byteSum);
}

/** Families come mixed and draws are random, so only rare cases branch. */
function chooseAny(rows: u32): void {
  const quantum = load<u32>(QUANTUM);
  let counter = load<u32>(SEQUENCE) + load<u32>(SEED);
  let end4: u32 = 0;
  let end6: u32 = 0;
  let other: u32 = 0;
  let packets6: u32 = 0;
  let bytes: u64 = 0;
  let bytes6: u64 = 0;
  for (let row: u32 = 0; row < rows; row++) {
    const family = <u32>load<u8>(row, FAMILY);
    if (family === 0) {
      other++;
      continue;
    }
    const ipv6 = (family >> 1) & 1;
    const given = load<f64>(row << 3, BYTES);
    // Adding 2^52 leaves a whole number in a double's low bits.
    let length = <u32>reinterpret<u64>(given + 4503599627370496);
    if (given > quantum) {
      length = <u32>min(given, MAX_LENGTH);
      addExcess(ipv6 === 1, 1, length);
    }
    packets6 += ipv6;
    bytes += length;
    bytes6 += length & -ipv6;

    counter += DRAW_STEP;
    const draw = drawOf(counter);
    const entry = entryOf((draw & 0xffff) | (ipv6 << 16));
    const tooShort = u32(((draw >> 16) & (quantum - 1)) >= length) & load<u32>(entryAt(entry), BY_LENGTH);
    const votes = u32(entry !== 0) & ~tooShort;
    store<u32>(end4 << 2, row | (entry << 16), CHOSEN4);
    store<u32>(end6 << 2, row | (entry << 16), CHOSEN6);
    end4 += votes & ~ipv6;
    end6 += votes & ipv6;
  }
  chosen4 = end4;
  chosen6 = end6;
  store<u32>(SEQUENCE, counter - load<u32>(SEED));
  addTotals(false, rows - other - packets6, <f64>(bytes - bytes6));
  addTotals(true, packets6, <f64>bytes6);
  addOther(other);
}

/** Follows `survey`. `byLength` says whether any entry counts bytes. */
export function choose(rows: u32, byLength: bool): void {
  if (allIpv4 && !byLength && longest <= load<u32>(QUANTUM)) choosePlain(rows);
  else chooseAny(rows);
}
