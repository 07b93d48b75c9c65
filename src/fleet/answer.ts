import { createNodeCounts, MergeableSummary } from '../report/mergeable.js';
import { totalOf } from '../report/summary.js';
import { meanTolerance, mergeWithin, sumOfTotals, type Precision, type Synopsis } from './synopsis.js';

export interface AnswerSettings extends Precision {
  /** The paper's α: the weight that the past keeps at each epoch. 1 never forgets. */
  readonly decay: number;
}

/** A family whose decayed traffic is less than this is forgotten, before its counts underflow. */
const LEAST_TOTAL = 1e-6;

function scaleSummary(summary: MergeableSummary, weight: number): MergeableSummary {
  const scaled = (total: number): number => (total * weight < LEAST_TOTAL ? 0 : total * weight);
  const { algorithm, hierarchy, unit } = summary;
  const totals = { 4: scaled(summary.totals[4]), 6: scaled(summary.totals[6]) };
  return new MergeableSummary({ algorithm, hierarchy, unit, totals }, (node) => {
    const { floor, noise, keys, estimate, low, high, variance } = summary.countsAt(node);
    const counts = createNodeCounts(floor * weight, noise * weight, keys, high.length);
    for (let id = 0; id < high.length; id++) {
      counts.estimate[id] = estimate[id] * weight;
      counts.low[id] = low[id] * weight;
      counts.high[id] = high[id] * weight;
      counts.variance[id] = variance[id] * weight * weight;
    }
    return counts;
  });
}

/** Algorithm 2: the root's answer after one more epoch, from its last answer and its children's synopses. */
export function updateAnswer(
  answer: Synopsis | undefined,
  children: readonly Synopsis[],
  settings: AnswerSettings,
): Synopsis {
  const past = answer ? [{ ...answer, summary: scaleSummary(answer.summary, settings.decay) }] : [];
  const spent = meanTolerance(children);
  const fresh = sumOfTotals(children);
  const summaries = [...past, ...children].map((part) => part.summary);
  const summary = mergeWithin(summaries, settings.tolerance - spent, fresh, settings);
  const tolerance = Math.max(spent, settings.tolerance);
  const pastShare = fresh < totalOf(summary) ? 1 - fresh / totalOf(summary) : 0;
  return { summary, tolerance: tolerance + pastShare * ((answer?.tolerance ?? tolerance) - tolerance) };
}
