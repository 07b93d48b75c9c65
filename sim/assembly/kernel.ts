// The register update of p4/v1model/rhhh, in AssemblyScript. One instance is one bank. sim/kernel/module.ts types it.
import { choose, chosen4, chosen6 } from './choose';
import { buildCrcTables } from './crc';
import { vote4, vote6 } from './vote';

export { survey } from './choose';
export { assignChoices, defineEntry, entryAt } from './entries';
export { ADDRESSES, BYTES, FAMILY, PACKETS, QUANTUM, ROWS, SALT, SEED, SEQUENCE, TOTALS } from './memory';
export { addExcess, addOther, addTotals } from './totals';
export { voteRow } from './vote';

buildCrcTables();

/** Counts surveyed rows, but for the IPv6 votes. It says whether there are any, since they need six more columns. */
export function count(rows: u32, byLength: bool): bool {
  choose(rows, byLength);
  vote4(chosen4);
  return chosen6 > 0;
}

export function finishIpv6(): void {
  vote6(chosen6);
}
