import type { TimelinePoint } from '../../api/types.js';
import { intervalOf, type Interval } from '../format.js';

export interface Burst extends Interval {
  /** Whether its rise and its fall are among the points. If not, it reaches past them. */
  readonly rose: boolean;
  readonly fell: boolean;
}

/** The run of points around a prefix's peak in the period that have at least half the peak's rate. */
export function burstOf(timeline: readonly TimelinePoint[], period: Interval): Burst | undefined {
  // An incomplete epoch may only seem quiet.
  const points = timeline
    .filter(({ complete }) => complete)
    .map((point) => ({ ...intervalOf(point), total: point.total }));
  const rates = points.map(({ from, to, total }) => total / (to - from || 1));
  const inside = points.flatMap(({ from, to }, at) => (to > period.from && from < period.to ? at : []));
  // The timeline may be a point behind the newest epoch.
  const peak = inside.sort((a, b) => rates[b] - rates[a])[0] ?? points.length - 1;
  if (!(rates[peak] > 0)) return undefined;
  let [first, last] = [peak, peak];
  const high = (at: number): boolean => rates[at] >= rates[peak] / 2;
  // A dip of one point does not end it.
  while (high(first - 1) || high(first - 2)) first--;
  while (high(last + 1) || high(last + 2)) last++;
  return { from: points[first].from, to: points[last].to, rose: first > 0, fell: last < points.length - 1 };
}
