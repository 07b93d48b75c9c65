import type { TimelineAnswer } from '../../api/types.js';
import { intervalOf, type Interval } from '../format.js';

/** Live epochs are a little long or short. A hole under this part of the next one's length is no gap. */
const JITTER = 0.25;

/** A point of the timeline, in rates. */
export interface Step extends Interval {
  readonly complete: boolean;
  readonly total: number;
  readonly rates: readonly number[];
}

export function stepsOf({ points }: TimelineAnswer): Step[] {
  return points.map((point) => {
    const { from, to } = intervalOf(point);
    const perSecond = (count: number): number => (count * 1000) / (to - from || 1);
    return {
      from,
      to,
      complete: point.complete,
      total: perSecond(point.total),
      rates: point.counts.map(perSecond),
    };
  });
}

function follows(step: Step, before: Step): boolean {
  return step.from - before.to <= JITTER * (step.to - step.from);
}

/** uPlot's columns: times, the total, then each band's top edge from the highest down. A gap is a null. */
export function stackedColumns(steps: readonly Step[], bands: number): [number[], ...(number | null)[][]] {
  const times: number[] = [];
  const edges = Array.from({ length: bands + 1 }, (): (number | null)[] => []);
  const add = (time: number, values: readonly number[] | undefined): void => {
    times.push(Math.max(time, times.at(-1) ?? time));
    edges.forEach((column, at) => column.push(values?.[at] ?? null));
  };
  steps.forEach((step, at) => {
    if (at > 0 && !follows(step, steps[at - 1])) add(steps[at - 1].to, undefined);
    let sum = 0;
    const lost = !step.complete && step.total === 0;
    const values = lost ? undefined : [step.total, ...step.rates.map((rate) => (sum += rate)).reverse()];
    add(step.from, values);
    add(step.to, values);
  });
  return [times, ...edges];
}

/** Where traffic is unknown or only partly known. `until` is the time up to which there should be points. */
export function gapsOf(steps: readonly Step[], until: number | undefined): Interval[] {
  const gaps: Interval[] = [];
  const add = (from: number, to: number): void => {
    const last = gaps.at(-1);
    if (last && from <= last.to) gaps[gaps.length - 1] = { from: last.from, to };
    else gaps.push({ from, to });
  };
  steps.forEach((step, at) => {
    if (at > 0 && !follows(step, steps[at - 1])) add(steps[at - 1].to, step.from);
    if (!step.complete) add(step.from, step.to);
  });
  if (until !== undefined && steps.length > 0) add(steps[steps.length - 1].to, until);
  return gaps;
}

/** The interval, widened to the ends of the steps that it touches. Undefined if it touches none. */
export function snap(steps: readonly Step[], { from, to }: Interval): Interval | undefined {
  const touched = steps.filter((step) => step.to > from && step.from <= to);
  return touched.length > 0 ? { from: touched[0].from, to: touched[touched.length - 1].to } : undefined;
}
