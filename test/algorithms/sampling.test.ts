import { expect, test } from 'vitest';
import { isRoot } from '../../src/hierarchy/lattice.js';
import { intervalOf, twoSidedZ } from '../../src/report/interval.js';
import { judgeFor } from '../../src/report/rules.js';
import { selectHitters } from '../../src/report/select.js';
import { batchOfFlows } from '../support/flows.js';
import { BruteForce, reportOf, run, streamOf, type Options } from './support.js';

const NAME = 'rhhh-space-saving';
const SMALL = { by: 'src,dst', levels: '24,8', levels6: '8', epsilon: 0.005 };

test.each<{ input: string; more: Options; records: boolean }>([
  { input: 'packets', more: {}, records: false },
  { input: 'bytes', more: { unit: 'bytes' }, records: false },
  { input: 'flow records', more: {}, records: true },
  { input: 'the bytes of flow records', more: { unit: 'bytes' }, records: true },
  { input: 'one packet in ten', more: { sampling: 10 }, records: true },
])('on $input, counts are unbiased and intervals hold as often as they should', async ({ more, records }) => {
  const options = { ...SMALL, ...more };
  const batch = streamOf({ rows: 10_000, fanOut: 4, ipv6Share: 0.2, records });
  const truth = new BruteForce(options, batch);
  const heavy = truth.nodes
    .filter((node) => !isRoot(node))
    .flatMap((node) => truth.countsAt(node))
    .filter(({ count }) => count > 0.03 * truth.total);
  const z = twoSidedZ(0.9);
  let [trials, held, sumOfScores] = [0, 0, 0];
  for (let seed = 0; seed < 40; seed++) {
    const { summary } = await run(NAME, { ...options, seed }, batch);
    for (const { prefix, count } of heavy) {
      const found = summary.count(prefix);
      const { low, high } = intervalOf(found, summary.noise(prefix.node), z);
      trials++;
      held += Number(low <= count && count <= high);
      sumOfScores += found.estimate / count;
    }
  }
  expect(trials).toBeGreaterThan(1000);
  expect(held / trials).toBeGreaterThan(0.87);
  expect(held / trials).toBeLessThan(0.96);
  expect(Math.abs(sumOfScores / trials - 1)).toBeLessThan(0.015);
});

test.each(['guaranteed', 'paper'] as const)(
  'the %s rule leaves a hitter uncovered no more than δ of the time',
  async (rule) => {
    // The paper's slack must be below the threshold, or it reports every prefix that it knows.
    const batch = streamOf({ rows: 5000, fanOut: 6, records: true });
    batch.packets.forEach((packets, row) => (batch.packets[row] = 3 * packets));
    const truth = new BruteForce(SMALL, batch);
    const threshold = 0.04 * truth.total;
    let [reported, uncovered] = [0, 0];
    for (let seed = 0; seed < 15; seed++) {
      const { summary } = await run(NAME, { ...SMALL, seed }, batch);
      const chosen = selectHitters(judgeFor(summary, rule, 0.99), threshold).map(({ prefix }) => prefix);
      reported += chosen.length;
      uncovered += truth.uncovered(chosen, threshold).length;
    }
    expect(reported).toBeGreaterThan(200);
    expect(uncovered / reported).toBeLessThanOrEqual(0.01);
  },
);

test('a packet updates at most one counter, and with --sampling 10 one packet in ten does', async () => {
  const batch = streamOf({ rows: 20_000 });
  for (const sampling of [1, 10]) {
    const { summary } = await run(NAME, { sampling }, batch);
    const nodes = new BruteForce({}, streamOf({ rows: 1 })).nodes.slice(0, -1);
    const scaled = nodes
      .flatMap((node) => summary.candidates(node, 0))
      .map((prefix) => summary.count(prefix).high);
    const updates = scaled.reduce((sum, count) => sum + count) / (25 * sampling);
    const chance = 24 / (25 * sampling);
    expect(Math.abs(updates - chance * summary.totals[4])).toBeLessThan(
      4 * Math.sqrt(20_000 * chance * (1 - chance)),
    );
  }
});

test('a record of a trillion packets is drawn in bulk', async () => {
  const { summary } = await run(NAME, {}, batchOfFlows([{ src: '10.1.2.3', packets: 1e12 }]));
  const [first] = reportOf(summary, 0.05).hitters;
  expect(first.src).toBe('10.1.2.3/32');
  expect(first.count / 1e12).toBeCloseTo(1, 4);
});
