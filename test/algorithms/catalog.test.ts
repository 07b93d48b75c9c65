import { expect, test } from 'vitest';
import { DISCOUNTS } from '../../src/algorithms/algorithm.js';
import {
  ALGORITHM_NAMES,
  createEpochCounter,
  loadAlgorithm,
  loadAlgorithmFor,
  type AlgorithmName,
} from '../../src/algorithms/catalog.js';
import { UsageError } from '../../src/hierarchy/errors.js';
import { reportOf, run, settingsOf, streamOf, type Options } from './support.js';

const COMBINATIONS: Options[] = ['dst', 'src,dst', 'dst,proto,sport'].flatMap((by) =>
  (['packets', 'half-open'] as const).flatMap((unit) =>
    DISCOUNTS.slice(0, 2).map((discount) => ({
      by,
      unit,
      discount,
      levels: '32,8',
      levels6: '32',
      epsilon: 0.05,
    })),
  ),
);

test.each(ALGORITHM_NAMES)('%s does each combination, or names only algorithms that do', async (name) => {
  const batch = streamOf({ rows: 200, ipv6Share: 0.3 });
  for (const options of COMBINATIONS) {
    const outcome = await run(name, options, batch).catch((error) => error);
    if (!(outcome instanceof Error)) {
      expect(reportOf(outcome.summary, 0.3).hitters).not.toEqual([]);
      continue;
    }
    expect(outcome).toBeInstanceOf(UsageError);
    for (const other of /Use --algorithm (.*)\.$/.exec(outcome.message)![1].split(/, | or /)) {
      expect((await loadAlgorithm(other as AlgorithmName)).refusal(settingsOf(options))).toBeUndefined();
    }
  }
});

test.each<[AlgorithmName, Options, RegExp]>([
  ['strategy-4', {}, /^strategy-4 counts one dimension, such as --by src.*exact, mst or /],
  ['mst', { unit: 'half-open', by: 'dst' }, /take a count back.*exact, sketch or naive-sketch\.$/],
  ['mst', { discount: 'split-even' }, /only the overlap.*exact, partial-ancestry or full-ancestry\.$/],
  ['mst', { sampling: 10 }, /no --sampling\. Use --algorithm rhhh-space-saving\.$/],
  ['sketch', { sampling: 10, unit: 'half-open' }, /without --sampling, --algorithm exact does\.$/],
  ['sketch', { epsilon: 1e-8 }, /would need .* a larger --epsilon/],
])('%s refuses %j', async (name, options, message) => {
  await expect(loadAlgorithmFor(name, settingsOf(options))).rejects.toThrow(message);
});

test.each(['toString', 'rhh'])('%s is no algorithm', async (name) => {
  await expect(createEpochCounter(name as AlgorithmName, settingsOf(), ['packets'])).rejects.toThrow(
    UsageError,
  );
});

test.each(ALGORITHM_NAMES)('%s reports an empty epoch', async (name) => {
  const { summaries } = (await createEpochCounter(name, settingsOf({ by: 'src' }), ['bytes'])).finish();
  expect(reportOf(summaries[0], 0.05)).toMatchObject({ total: 0, hitters: [], confident: true });
});

test('a seed repeats a run, and each epoch draws afresh', async () => {
  const batch = streamOf({ rows: 2000 });
  const twoEpochs = async (seed: number) => {
    const counter = await createEpochCounter('rhhh-space-saving', settingsOf({ by: 'src', seed }), [
      'packets',
    ]);
    return [0, 1].map(() => {
      counter.add(batch, 0, batch.length);
      return reportOf(counter.finish().summaries[0], 0.05).hitters;
    });
  };
  const [first, again, other] = await Promise.all([1, 1, 2].map(twoEpochs));
  expect(again).toEqual(first);
  expect(first[1]).not.toEqual(first[0]);
  expect(other[0]).not.toEqual(first[0]);
});

test.each(ALGORITHM_NAMES)('%s takes a hierarchy that is only a root', async (name) => {
  const { summary } = await run(name, { by: 'src', levels: '0', levels6: '0' }, streamOf({ ipv6Share: 0.3 }));
  expect(reportOf(summary, 0.05).hitters).toMatchObject([{ src: '0.0.0.0/0' }, { src: '::/0' }]);
});

test.each(ALGORITHM_NAMES)(
  '%s gives one answer however its rows are cut, and whatever else is counting',
  async (name) => {
    const batch = streamOf({ rows: 9000, fanOut: 20 });
    const options = { by: 'src', epsilon: 0.02 };
    const [whole, beside] = [
      (await loadAlgorithm(name)).create(settingsOf(options)),
      (await loadAlgorithm(name)).create(settingsOf(options)),
    ];
    whole.add(batch, 0, batch.length);
    beside.add(batch, 0, 100);
    const [first] = [whole.summary(), beside.summary()];
    expect(reportOf((await run(name, options, batch)).summary, 0.05)).toEqual(reportOf(first, 0.05));
  },
);
