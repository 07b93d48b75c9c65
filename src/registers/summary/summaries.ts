import { formatAmount, formatInteger, formatShare } from '../../report/human.js';
import type { Summary } from '../../report/summary.js';
import type { RegisterDump } from '../dump.js';
import { MAX_QUANTUM } from '../plan.js';
import { PooledSummary } from './pooled-summary.js';

/** One summary for each of the dump's units. They read its arrays when asked, so those must not be reused. */
export function summariesOf(dump: RegisterDump): Summary[] {
  return dump.units.map((unit) => new PooledSummary(dump, unit));
}

/** What the reader of a report on this dump should know. */
export function notesOf({ units, totals, quantum }: RegisterDump): string[] {
  const excess = totals[4].excessBytes + totals[6].excessBytes;
  if (excess === 0 || !units.includes('bytes')) return [];
  const longest = Math.max(totals[4].longest, totals[6].longest, quantum + 1);
  const enough = Math.min(MAX_QUANTUM, 2 ** Math.ceil(Math.log2(longest)));
  return [
    `Some packets are longer than the quantum of ${formatInteger(quantum)} bytes, so ${formatAmount(excess, 'bytes')} ` +
      `(${formatShare(excess, totals[4].bytes + totals[6].bytes)}) could belong to any prefix, and widen every interval.` +
      (enough > quantum ? ` Use --quantum ${enough}.` : ''),
  ];
}
