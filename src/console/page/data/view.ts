import type { Unit } from '../../../hierarchy/batch.js';
import type { Dimension } from '../../../hierarchy/dimensions.js';
import type { Focus, StatusAnswer } from '../../api/types.js';
import { dimensionsOf, intervalOf, type Interval } from '../format.js';
import { focusOf, NO_FOCUS, type Choices, type Choose } from './choices.js';
import { frameOf, isoTime, type Frame } from './frame.js';
import { apiUrl } from './use-answer.js';

const TIMELINE_POINTS = 300;

type Parameters = Record<string, string | number | undefined>;

/** What every panel needs: the choices with their defaults filled in, and ways to ask about and change them. */
export interface View {
  readonly status: StatusAnswer;
  readonly choices: Choices;
  readonly frame: Frame;
  readonly counted: readonly Dimension[];
  readonly by: readonly Dimension[];
  readonly unit: Unit;
  readonly focus: Focus;
  /** These change when an answer about the period, or the timeline, may have. */
  readonly periodVersion: string;
  readonly axisVersion: string;
  periodUrl(route: 'report' | 'tree', parameters?: Parameters): string;
  timelineUrl(parameters?: Parameters): string;
  readonly choose: Choose;
  setFocus(focus: Focus): void;
  /** Shows a period, and holds the timeline still. */
  select(period: Interval): void;
}

/** The counted lengths of a prefix's IP version, longest first. */
export function levelsFor(prefix: string, { status }: View): readonly number[] {
  return status.hierarchy?.[prefix.includes(':') ? 'levels6' : 'levels'] ?? [];
}

/** Whether nothing is counted under the prefix. */
export function isFinest(prefix: string, view: View): boolean {
  return prefix.endsWith(`/${levelsFor(prefix, view)[0]}`);
}

/** Undefined until the first epoch has ended. */
export function viewOf(choices: Choices, choose: Choose, status: StatusAnswer): View | undefined {
  const frame = frameOf(choices, status);
  if (!frame || !status.hierarchy || !status.run) return undefined;
  const counted = dimensionsOf(status.hierarchy.by);
  const chosen = counted.filter((dimension) => dimensionsOf(choices.by ?? '').includes(dimension));
  const by = chosen.length > 0 ? chosen : counted;
  const { unit } = status.units.find((each) => each.unit === choices.unit) ?? status.units[0];
  const focus = focusOf(choices);
  const common = { by: by === counted ? undefined : by.join(), unit, threshold: choices.threshold, ...focus };

  const run = intervalOf(status.run);
  const pointMs = (frame.axis.to - frame.axis.from) / TIMELINE_POINTS;
  const settled = (until: number | undefined): string => `${run.from} ${Math.min(run.to, until ?? Infinity)}`;
  return {
    status,
    choices,
    frame,
    counted,
    by,
    unit,
    focus,
    periodVersion: settled(frame.selection?.to),
    axisVersion:
      frame.mode === 'live' && choices.range !== 'all'
        ? `${run.from} ${Math.floor(run.to / pointMs)}`
        : settled(frame.axis.to),
    periodUrl: (route, parameters) => apiUrl(route, { ...common, ...frame.periodQuery, ...parameters }),
    timelineUrl: (parameters) =>
      apiUrl('timeline', { ...common, ...frame.axisQuery, points: TIMELINE_POINTS, ...parameters }),
    choose,
    setFocus: (next) => choose({ ...NO_FOCUS, ...next }),
    select: ({ from, to }) =>
      choose({
        from: isoTime(from),
        to: isoTime(to),
        end: frame.mode === 'ended' ? choices.end : isoTime(frame.axis.to),
      }),
  };
}
