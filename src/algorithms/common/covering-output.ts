import { DEFAULT_CONFIDENCE } from '../../report/interval.js';
import { judgeFor } from '../../report/rules.js';
import { selectHitters } from '../../report/select.js';
import type { Summary } from '../../report/summary.js';

/**
 * Gives a summary with certain bounds the output of the 2003 and 2004 papers: a prefix is reported when its upper
 * bound, less the lower bounds of its reported descendants, reaches the threshold. No hitter can then go uncovered.
 */
export function withCoveringOutput(summary: Summary): Summary {
  const judge = judgeFor(summary, 'paper', DEFAULT_CONFIDENCE);
  return { ...summary, select: (threshold) => selectHitters(judge, threshold) };
}
