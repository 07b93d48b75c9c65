import { expect, test } from 'vitest';
import { cutEpochs } from '../../src/report/cut-epochs.js';
import { batchOfFlows } from '../support/flows.js';

const batchAt = (times: number[]) => batchOfFlows(times.map((time) => ({ dst: '10.0.0.1', time })));
const TEN_YEARS = 315_360_000_000;

test.each([
  ['the whole input is one epoch', [1500, 1200, 4000], undefined, [[1200, 4000, 3]]],
  ['an empty input is one empty epoch', [], undefined, [[0, 0, 0]]],
  [
    'epochs start at multiples, and empty ones are skipped',
    [1500, 1999.999, 2000, 7001],
    1000,
    [
      [1000, 2000, 2],
      [2000, 3000, 1],
      [7000, 8000, 1],
    ],
  ],
  [
    'late and timeless packets join the open epoch',
    [NaN, 5100, 300, NaN, 6000],
    1000,
    [
      [5000, 6000, 4],
      [6000, 7000, 1],
    ],
  ],
  [
    'a jump of ten years costs one epoch',
    [10, TEN_YEARS, 20],
    1000,
    [
      [0, 1000, 1],
      [TEN_YEARS, TEN_YEARS + 1000, 2],
    ],
  ],
  ['an impossible time is no time', [10, 1e300], 1000, [[0, 1000, 2]]],
])('%s, however the rows are batched', async (_, times, lengthMs, expected) => {
  for (const batches of [[batchAt(times)], times.map((time) => batchAt([time]))]) {
    const epochs = [];
    let rows = 0;
    for await (const step of cutEpochs(batches, lengthMs)) {
      if (step.kind === 'rows') {
        rows += step.to - step.from;
      } else {
        expect(step.packets.seen).toBe(rows);
        epochs.push([step.start, step.end, rows]);
        rows = 0;
      }
    }
    expect(epochs).toEqual(expected);
  }
});

test('a live capture that falls silent still ends its epoch', async () => {
  async function* silentAfterOne() {
    yield batchAt([Date.now()]);
    await new Promise(() => {});
  }
  const kinds = [];
  for await (const { kind } of cutEpochs(silentAfterOne(), 100)) if (kinds.push(kind) === 2) break;
  expect(kinds).toEqual(['rows', 'end']);
});
