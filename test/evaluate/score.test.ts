import { expect, test } from 'vitest';
import { scoreOf } from '../../src/evaluate/score.js';
import { judgeFor } from '../../src/report/rules.js';
import { selectHitters } from '../../src/report/select.js';
import { exactEpoch } from '../support/flows.js';

function answerFor(counts: Record<string, number>) {
  const flows = Object.entries(counts).map(([dst, packets]) => ({ dst, packets }));
  const [summary] = exactEpoch(flows, { by: 'dst', levels: '32,24' }).summaries;
  return { summary, hitters: selectHitters(judgeFor(summary, 'estimate', 0.99), 20) };
}

test('each metric, on an answer that is wrong in known ways', () => {
  // The truth is 1.0.0.1, 2.0.0.1 and 3.0.0.0/24. The answer misses the second, and names a host in place of the third.
  const truth = answerFor({ '1.0.0.1': 40, '2.0.0.1': 25, '3.0.0.1': 18, '3.0.0.2': 17 });
  const answer = answerFor({ '1.0.0.1': 40, '2.0.0.1': 19, '3.0.0.1': 24, '3.0.0.2': 17 });
  expect(scoreOf(answer, truth, { threshold: 20, epsilon: 0.05, z: 2, discount: 'overlap' })).toEqual({
    outputSize: 3, // 1.0.0.1, 3.0.0.1 and the root
    exactSize: 3,
    precision: expect.closeTo(1 / 3),
    recall: 1 / 3,
    falsePositives: 2 / 3,
    accuracyErrors: 1 / 3, // 3.0.0.1 is off by 6
    intervalMisses: 1 / 3,
    coverageErrors: 2 / 3, // 2.0.0.1 and 2.0.0.0/24, but not 3.0.0.0/24, which has only 17 left
  });
});
