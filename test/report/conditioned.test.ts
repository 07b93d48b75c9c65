import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildReport } from '../../src/report/report.js';
import { parseThreshold } from '../../src/report/threshold.js';
import { epochView } from '../../src/report/view.js';
import { exactEpoch, type Flow } from '../support/flows.js';

/** A dimension's generalisations of a flow as text, finest first. Only the first octet of an address varies. */
function chain(dimension: string, flow: Flow, levels: number[]): string[] {
  if (dimension === 'proto') return [flow.proto === 6 ? 'tcp' : 'udp', '*'];
  if (dimension === 'sport') return [String(flow.sport), flow.sport! < 1024 ? '0-1023' : '1024-2047', '*'];
  const octet = parseInt(flow[dimension as 'src']!);
  return levels.map((length) => `${octet - (octet % 2 ** (8 - length))}.0.0.0/${length}`);
}

/** The definition itself: marks the flows under each hitter, with no inclusion-exclusion. */
function bruteForce(flows: Flow[], by: string[], levels: number[], percent: number): string[] {
  const chains = flows.map((flow) => by.map((dimension) => chain(dimension, flow, levels)));
  const total = flows.reduce((sum, flow) => sum + flow.packets!, 0);
  let nodes: number[][] = [[]];
  for (const each of chains[0]) nodes = nodes.flatMap((node) => each.map((_, step) => [...node, step]));
  const takenAt = flows.map((): number[][] => []);
  const hitters: string[] = [];
  for (const node of nodes) {
    const names = chains.map((each) => node.map((step, at) => each[at][step]).join(' '));
    for (const name of new Set(names)) {
      const under = flows.map((_, at) => at).filter((at) => names[at] === name);
      const free = under.filter(
        (at) => !takenAt[at].some((finer) => finer.every((step, d) => step <= node[d])),
      );
      const [count, conditioned] = [under, free].map((list) =>
        list.reduce((sum, at) => sum + flows[at].packets!, 0),
      );
      if (conditioned === 0 || conditioned * 100 < percent * total) continue;
      hitters.push(`${name} ${count} ${conditioned}`);
      for (const at of under) takenAt[at].push(node);
    }
  }
  return hitters.sort();
}

const address = fc.nat(15).map((bits) => `${bits << 4}.0.0.0`);
const flows = fc.array(
  fc.record({
    src: address,
    dst: address,
    proto: fc.constantFrom(6, 17),
    sport: fc.constantFrom(53, 123, 2000),
    packets: fc.integer({ min: 1, max: 9 }),
  }),
  { minLength: 1, maxLength: 80, size: 'max' },
);
const levels = fc.subarray([4, 3, 2, 1], { minLength: 1 }).map((some) => [...some, 0]);
const percent = fc.integer({ min: 1, max: 30 });

test.each(['src', 'src,dst', 'src,dst,proto', 'src,dst,proto,sport'])(
  'hitters by %s equal a brute-force count',
  (by) => {
    const dimensions = by.split(',');
    fc.assert(
      fc.property(flows, levels, percent, (flows, levels, percent) => {
        const epoch = exactEpoch(flows, { by, levels: levels.join() });
        const { hitters } = buildReport(epoch, { threshold: parseThreshold(`${percent}%`) });
        const found = hitters.map((each: any) =>
          [...dimensions, 'count', 'conditioned'].map((key) => each[key]).join(' '),
        );
        expect(found.sort()).toEqual(bruteForce(flows, dimensions, levels, percent));
      }),
      { seed: 4, numRuns: 120 },
    );
  },
);

test('a source × destination summary gives the same one-sided views as counting one side', () => {
  fc.assert(
    fc.property(flows, fc.constantFrom('src' as const, 'dst' as const), (flows, by) => {
      const view = epochView(exactEpoch(flows, { levels: '4,2' }), [by]);
      expect(buildReport(view)).toEqual(buildReport(exactEpoch(flows, { by, levels: '4,2' })));
    }),
    { seed: 5, numRuns: 50 },
  );
});

test('7 packets in 100 reach 7%, though 0.07 × 100 exceeds 7 in floating point', () => {
  const epoch = exactEpoch(
    [
      { dst: '10.0.0.1', packets: 7 },
      { dst: '2001:db8::2', packets: 93 },
    ],
    { by: 'dst' },
  );
  for (const text of ['7%', '0.07', '7pps']) {
    const report = buildReport(epoch, { threshold: parseThreshold(text) });
    expect(report.threshold).toBe(7);
    expect(report.hitters.map(({ src, dst }) => [src, dst])).toEqual([
      ['::/0', '2001:db8::2/128'],
      ['0.0.0.0/0', '10.0.0.1/32'],
    ]);
  }
});
