import { parseDuration } from '../../../report/duration.js';
import type { StatusAnswer } from '../../api/types.js';
import { intervalOf, type Interval } from '../format.js';
import type { Choices } from './choices.js';

export const RANGES = ['2m', '5m', '15m', '1h', '6h', '24h', '7d', '30d'];
/** The usual range is the first that holds this many epochs. */
const USUAL_EPOCHS = 40;
/** Until the history fills that range, the axis grows with it from this many epochs. */
const LEAST_EPOCHS = 20;
/** Epochs are overdue after this many epochs' time, and a little more. */
const OVERDUE_EPOCHS = 3;
const OVERDUE_GRACE_MS = 2000;

/** Which time the page shows, given the choices and what the server has. */
export interface Frame {
  /** `ended`: the input is over, and by default all of it is shown. */
  readonly mode: 'live' | 'paused' | 'ended';
  /** Whether there is more than one epoch to draw. */
  readonly hasTimeline: boolean;
  /** One of `RANGES`, `all`, or a zoomed length. */
  readonly range: string;
  /** The timeline's ends. */
  readonly axis: Interval;
  /** The period chosen in the timeline. */
  readonly selection?: Interval;
  /** The changes that drop the selection, and any zoom. */
  readonly unselected: Choices;
  /** While live, how much of the past the tables add up, if more than an epoch. */
  readonly sumMs?: number;
  /** The parameters that ask for the tables' period, and for the timeline's. */
  readonly periodQuery: Choices;
  readonly axisQuery: Choices;
  /** For how long epochs have been missing; 0 while they come. */
  readonly overdueMs: number;
}

export function isoTime(ms: number): string {
  return new Date(Math.round(ms)).toISOString();
}

function timeOf(text: string = ''): number | undefined {
  const ms = Date.parse(text);
  return Number.isNaN(ms) ? undefined : ms;
}

function lengthOf(range: string): number | undefined {
  try {
    return parseDuration(range);
  } catch {
    return undefined;
  }
}

export function hasEnded({ sources }: StatusAnswer): boolean {
  return sources.length > 0 && sources.every((source) => source.state === 'ended');
}

export function frameOf(choices: Choices, status: StatusAnswer): Frame | undefined {
  if (!status.newest || !status.run) return undefined;
  const [newest, run] = [intervalOf(status.newest), intervalOf(status.run)];
  const [from, to, end] = [choices.from, choices.to, choices.end].map(timeOf);
  const selection = from !== undefined && to !== undefined ? { from, to } : undefined;
  const ended = hasEnded(status);
  const stored = timeOf(status.history.start) ?? run.from;
  // A window is longer than an epoch, and a file's epochs may be far apart.
  const epochMs = Math.min(newest.to - newest.from, (run.to - run.from) / status.epochs.total);

  const { ageMs } = status.newest;
  const overdueMs = !ended && ageMs > OVERDUE_EPOCHS * epochMs + OVERDUE_GRACE_MS ? ageMs : 0;
  const usual = RANGES.find((range) => parseDuration(range) >= USUAL_EPOCHS * epochMs) ?? 'all';
  const range = choices.range ?? (ended ? 'all' : usual);
  const lengthMs = lengthOf(range);
  // The axis moves on while epochs are missing, so that the gap shows.
  const right = end ?? newest.to + overdueMs;
  const left = lengthMs === undefined ? (ended ? run.from : stored) : right - lengthMs;

  const filled = Math.min(stored, right - LEAST_EPOCHS * epochMs);
  const shownLeft = choices.range === undefined ? Math.max(left, filled) : left;

  const whole = ended && status.epochs.total > 1 ? run : undefined;
  const period = selection ?? whole;
  return {
    mode: ended ? 'ended' : selection || end !== undefined ? 'paused' : 'live',
    hasTimeline: !ended || stored < newest.from || status.epochs.total > 1,
    range,
    axis: { from: Math.min(shownLeft, right - 1), to: right },
    selection,
    unselected: {
      from: undefined,
      to: undefined,
      end: undefined,
      range: RANGES.includes(range) ? choices.range : undefined,
    },
    sumMs: lengthOf(choices.last ?? ''),
    periodQuery: period ? { from: isoTime(period.from), to: isoTime(period.to) } : { last: choices.last },
    axisQuery: {
      ...(lengthMs === undefined ? { from: isoTime(left) } : { last: range }),
      to: end === undefined ? undefined : isoTime(end),
    },
    overdueMs,
  };
}
