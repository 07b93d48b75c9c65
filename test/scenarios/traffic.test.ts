import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SCENARIO_NAMES } from '../../sim/scenarios/scenarios.js';
import { Traffic, type TrafficOptions } from '../../sim/scenarios/traffic.js';
import { ExactCounter } from '../../src/algorithms/exact.js';
import { createBatch, type Batch, type Unit } from '../../src/hierarchy/batch.js';
import { UsageError } from '../../src/hierarchy/errors.js';
import { createHierarchy } from '../../src/hierarchy/hierarchy.js';
import { NO_PACKETS } from '../../src/report/epoch.js';
import { buildReport } from '../../src/report/report.js';

function rowsOf(batch: Batch): string[] {
  const { time, family, bytes, packets, proto, sport, dport, tcpFlags, src, dst } = batch;
  return Array.from({ length: batch.length }, (_, row) => {
    const words = family[row] === 4 ? 1 : 4;
    const addresses = [...src.slice(0, words), ...dst.slice(0, words)];
    return [time, family, bytes, packets, proto, sport, dport, tcpFlags, ...addresses]
      .map((column) => column[row])
      .join();
  });
}

/** The destinations of /16 or longer (IPv6: /48) that hold this share. */
function victimsIn(traffic: Traffic, share: number, unit: Unit = 'packets'): string[] {
  const counter = new ExactCounter({ hierarchy: createHierarchy({ by: 'dst' }), unit });
  for (const batch of traffic.batches(30_000)) counter.add(batch, 0, batch.length);
  const epoch = {
    start: 0,
    end: 1,
    packets: NO_PACKETS,
    summaries: [counter.summary()],
    faults: [],
    notes: [],
  };
  return buildReport(epoch, { threshold: { kind: 'share', share } })
    .hitters.map(({ dst }) => dst)
    .filter((dst) => Number(dst.split('/')[1]) >= (dst.includes(':') ? 48 : 16));
}

const small = (options: TrafficOptions) => new Traffic({ flows: 2000, ...options });

test('the packets are the same however the stream is cut, also across packet 2^32', () => {
  const cuts = fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1, maxLength: 8 });
  const starts = fc.constantFrom(0, 7, 2 ** 32 - 50);
  fc.assert(
    fc.property(fc.constantFrom(...SCENARIO_NAMES), cuts, starts, (scenario, sizes, position) => {
      const [whole, cut] = [0, 1].map(() => Object.assign(small({ scenario, flows: 50 }), { position }));
      const take = (traffic: Traffic, packets: number) =>
        Array.from(traffic.batches(packets, createBatch(1000)), rowsOf).flat();
      const total = sizes.reduce((sum, size) => sum + size);
      expect(sizes.flatMap((size) => take(cut, size))).toEqual(take(whole, total));
    }),
    { seed: 1, numRuns: 50 },
  );
});

test('another seed or switch has other packets', () => {
  const firsts = [{}, { seed: 2 }, { switchIndex: 1 }].map((options) =>
    rowsOf(small(options).fill(createBatch(4))).join(),
  );
  expect(new Set(firsts).size).toBe(3);
});

test('every flow appears within 16 packets for each', () => {
  const counter = new ExactCounter({ hierarchy: createHierarchy(), unit: 'packets' });
  for (const batch of small({ flows: 5000 }).batches(16 * 5000)) counter.add(batch, 0, batch.length);
  expect(counter.counters).toBe(5000);
  expect(counter.flows[6].size / 5000).toBeCloseTo(0.1, 1);
});

test.each(['packets', 'bytes'] as const)('background gives no destination network 15% of its %s', (unit) => {
  for (let seed = 0; seed < 20; seed++) expect(victimsIn(small({ seed }), 0.15, unit)).toEqual([]);
});

test.each(['host-flood', 'syn-flood', 'carpet-bombing', 'amplification'] as const)(
  '%s puts a quarter of the packets on its victim and on nothing else',
  (scenario) => {
    const traffic = small({ scenario });
    expect(victimsIn(traffic, 0.25)).toEqual([traffic.victim]);
    expect(victimsIn(traffic, 0.15)).toEqual([traffic.victim]);
  },
);

test('no host of the bombed /24 stands out', () => {
  const victims = victimsIn(small({ scenario: 'carpet-bombing' }), 0.003);
  expect(victims.filter((dst) => dst.startsWith('203.0.113.'))).toEqual(['203.0.113.0/24']);
});

test('each switch has its part of the distributed attack', () => {
  const at = (share: number) =>
    victimsIn(small({ scenario: 'distributed', switches: 3, switchIndex: 2 }), share);
  expect(at(0.09)).toContain('203.0.113.0/24');
  expect(at(0.11)).not.toContain('203.0.113.0/24');
});

test('an attack begins, ends and repeats on time', () => {
  const attack = { afterMs: 2000, forMs: 1000, everyMs: 3000 };
  const traffic = small({ scenario: 'host-flood', packetsPerSecond: 30_000, startMs: 5000, attack });
  expect(traffic.dueBefore(6000)).toBe(30_000);
  expect(Array.from({ length: 7 }, () => victimsIn(traffic, 0.15).length)).toEqual([0, 0, 1, 0, 0, 1, 0]);
  expect(traffic.dueBefore(6000)).toBe(0);
});

test.each([
  { flows: 0 },
  { packetsPerSecond: 0 },
  { attack: { forMs: 2, everyMs: 1 } },
  { attack: { share: 2 } },
])('refuses %j', (options) => expect(() => new Traffic(options)).toThrow(UsageError));
