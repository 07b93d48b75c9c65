import type { Batch } from '../hierarchy/batch.js';
import type { Summary } from './summary.js';

/** Exact packet counts. `seen` is the sum of the others. */
export interface PacketCounts {
  readonly seen: number;
  readonly ipv4: number;
  readonly ipv6: number;
  readonly other: number;
}

export const NO_PACKETS: PacketCounts = { seen: 0, ipv4: 0, ipv6: 0, other: 0 };

/** A stretch of time and what was counted in it. Every source yields these, and every output takes them. */
export interface Epoch<S extends Summary = Summary> {
  /** Milliseconds of Unix time. Rates use `end - start`. */
  readonly start: number;
  readonly end: number;
  readonly packets: PacketCounts;
  /** One for each unit, even when the epoch was lost. */
  readonly summaries: readonly S[];
  /** Why the epoch is incomplete, a sentence each. Empty when it is whole. */
  readonly faults: readonly string[];
  /** What else a reader should know, such as a quantum that was too small. */
  readonly notes: readonly string[];
}

/** Counts rows, epoch after epoch. */
export interface EpochCounter {
  add(batch: Batch, from: number, to: number): void;
  /** Ends the epoch and begins the next. */
  finish(): Pick<Epoch, 'summaries' | 'notes'>;
}

export function addPacketCounts(a: PacketCounts, b: PacketCounts): PacketCounts {
  return { seen: a.seen + b.seen, ipv4: a.ipv4 + b.ipv4, ipv6: a.ipv6 + b.ipv6, other: a.other + b.other };
}
