import { DEFAULT_CONFIDENCE } from '../report/interval.js';
import { judgeFor } from '../report/rules.js';
import { selectHitters } from '../report/select.js';
import type { Summary } from '../report/summary.js';

/** The same counts, with an output procedure of their own. */
export function withOutput(summary: Summary, select: Summary['select']): Summary {
  const { algorithm, hierarchy, unit, totals } = summary;
  return {
    algorithm,
    hierarchy,
    unit,
    totals,
    candidates: (node, minimum) => summary.candidates(node, minimum),
    count: (prefix) => summary.count(prefix),
    floor: (node) => summary.floor(node),
    noise: (node) => summary.noise(node),
    select,
  };
}

/**
 * Gives a summary with certain bounds the output of the 2003 and 2004 papers: a prefix is reported when its upper
 * bound, less the lower bounds of its reported descendants, reaches the threshold. No hitter can then go uncovered.
 */
export function withCoveringOutput(summary: Summary): Summary {
  const judge = judgeFor(summary, 'paper', DEFAULT_CONFIDENCE);
  return withOutput(summary, (threshold) => selectHitters(judge, threshold));
}
