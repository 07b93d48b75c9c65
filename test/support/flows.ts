import { ExactCounter } from '../../src/algorithms/exact.js';
import { parseAddress } from '../../src/hierarchy/address.js';
import { createBatch, type Batch, type Unit } from '../../src/hierarchy/batch.js';
import { createHierarchy, type HierarchyOptions } from '../../src/hierarchy/hierarchy.js';
import type { Epoch } from '../../src/report/epoch.js';

export interface Flow {
  src?: string;
  dst?: string;
  packets?: number;
  bytes?: number;
  time?: number;
  proto?: number;
  sport?: number;
}

/** Flows written by hand, as a batch. A missing address is an arbitrary one of the other's family. */
export function batchOfFlows(flows: Flow[]): Batch {
  const batch = createBatch(flows.length);
  for (const { src, dst, packets = 1, bytes = 100 * packets, time = 0, proto = 0, sport = 0 } of flows) {
    const row = batch.length++;
    const other = (src ?? dst)!.includes(':') ? '2001:db8::1' : '192.0.2.1';
    const [from, to] = [parseAddress(src ?? other)!, parseAddress(dst ?? other)!];
    from.words.forEach((word, at) => (batch.src[at][row] = word));
    to.words.forEach((word, at) => (batch.dst[at][row] = word));
    batch.family[row] = from.family;
    batch.packets[row] = packets;
    batch.bytes[row] = bytes;
    batch.time[row] = time;
    batch.proto[row] = proto;
    batch.sport[row] = sport;
  }
  return batch;
}

/** The exact count of some flows, as an epoch of one second. */
export function exactEpoch(
  flows: Flow[],
  options: HierarchyOptions & { start?: number; unit?: Unit } = {},
): Epoch {
  const { start = 0, unit = 'packets' } = options;
  const counter = new ExactCounter({ hierarchy: createHierarchy(options), unit });
  counter.add(batchOfFlows(flows), 0, flows.length);
  const summary = counter.summary();
  const { 4: ipv4, 6: ipv6 } = summary.totals;
  const packets = { seen: ipv4 + ipv6, ipv4, ipv6, other: 0 };
  return { start, end: start + 1000, packets, summaries: [summary], faults: [], notes: [] };
}
