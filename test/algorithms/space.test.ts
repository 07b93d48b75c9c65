import { describe, expect, test } from 'vitest';
import type { AlgorithmName } from '../../src/algorithms/catalog.js';
import { run, streamOf, type Options } from './support.js';

const ROWS = 40_000;
const EPSILON = 0.01;
// Nearly every row is a new flow, so an exact count would hold a hundred times as much as any bound here allows a node.
const STREAMS = [1, 30].map((phases) => streamOf({ rows: ROWS, fanOut: 256, phases }));

/** Lossy counting holds at most (1 / ε) log(εN) entries, beside those of the open bucket. */
const lossy = (epsilon: number) => (Math.log(epsilon * ROWS) + 1) / epsilon;
/** The 2003 paper's sketch has 3 log(1 / δ) rows of 8 / ε² sums at each level. */
const sketched = (3 * Math.log(100) * 8) / EPSILON ** 2;

const BY_SOURCE = { by: 'src', nodes: 5 };
const BY_BOTH = { by: 'src,dst', nodes: 25 };

const BOUNDS: [AlgorithmName, Options & { nodes: number }, number][] = [
  ['mst', BY_BOTH, 1 / EPSILON],
  ['rhhh-space-saving', BY_BOTH, 1 / EPSILON],
  ['naive', BY_BOTH, lossy(EPSILON)],
  ['full-ancestry', BY_BOTH, lossy(EPSILON)],
  ['partial-ancestry', BY_BOTH, lossy(EPSILON)],
  ['full-ancestry', { ...BY_BOTH, discount: 'split-random' }, lossy(EPSILON)],
  ['partial-ancestry', { ...BY_BOTH, discount: 'split-even' }, lossy(EPSILON)],
  ['strategy-1', BY_SOURCE, lossy(EPSILON)],
  ['strategy-2', BY_SOURCE, lossy(EPSILON)],
  ['strategy-3', BY_SOURCE, lossy(EPSILON)],
  ['strategy-4', BY_SOURCE, lossy(EPSILON)],
];

const peakOf = async (name: AlgorithmName, options: Options, batch = STREAMS[0]) =>
  (await run(name, { epsilon: EPSILON, ...options }, batch)).counter.counters;

describe.each(['packets', 'bytes'] as const)('in %s', (unit) => {
  test.each(BOUNDS)("%s %j keeps its paper's bound", async (name, options, forEachNode) => {
    for (const batch of STREAMS) {
      const peak = await peakOf(name, { ...options, unit }, batch);
      expect(peak).toBeLessThanOrEqual(options.nodes * forEachNode);
      expect(peak).toBeGreaterThanOrEqual(1 / EPSILON);
    }
  });
});

test("the sketches keep their paper's bound whatever the stream, and the naive one takes more", async () => {
  const [few, many] = [streamOf({ rows: 10 }), STREAMS[0]];
  const aware = await peakOf('sketch', BY_SOURCE, many);
  const naive = await peakOf('naive-sketch', BY_SOURCE, many);
  expect([await peakOf('sketch', BY_SOURCE, few), await peakOf('naive-sketch', BY_SOURCE, few)]).toEqual([
    aware,
    naive,
  ]);
  expect(naive).toBeGreaterThan(10 * aware);
  expect(naive).toBeLessThan(BY_SOURCE.nodes * sketched);
});

test('the strategies rank as the 2003 paper found', async () => {
  const names = ['strategy-1', 'strategy-2', 'strategy-3', 'strategy-4'] as const;
  const [one, two, three, four] = await Promise.all(
    names.map((name) => peakOf(name, { by: 'src', levels: 'bits' })),
  );
  expect(two).toBeLessThanOrEqual(one);
  expect(three).toBeLessThan(two);
  expect(four).toBeLessThanOrEqual(three);
});
