import { DIMENSIONS, type Dimension } from '../../hierarchy/dimensions.js';
import { UsageError } from '../../hierarchy/errors.js';
import { parseDimensions } from '../../hierarchy/hierarchy.js';
import { parseDuration } from '../../report/duration.js';
import type { ReportOptions } from '../../report/report.js';
import { formatThreshold, parseThreshold, thresholdFits, type Threshold } from '../../report/threshold.js';
import type { Focus } from './types.js';

/** How to look at an epoch. */
export interface View {
  /** Undefined for every dimension that is counted. */
  readonly by?: readonly Dimension[];
  readonly focus: Focus;
  readonly settings: Required<ReportOptions>;
  /** The threshold from the command line, whose cost the operator has accepted. */
  readonly usualThreshold: Threshold;
}

/** In milliseconds. An end that is not given is that of the history. */
export interface Period {
  readonly from?: number;
  readonly to?: number;
  readonly last?: number;
}

const COMMON_PARAMETERS = ['by', 'unit', 'threshold', 'from', 'to', 'last', ...DIMENSIONS];
const ISO_TIME = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

/** A request's parameters. A misspelt one is refused, since ignoring it would answer another question. */
export function readParameters(url: string, extra: readonly string[]): URLSearchParams {
  const parameters = new URLSearchParams(url.includes('?') ? url.slice(url.indexOf('?')) : '');
  const known = [...COMMON_PARAMETERS, ...extra];
  for (const name of parameters.keys()) {
    if (!known.includes(name))
      throw new UsageError(`There is no parameter "${name}". Choose from ${known.join(', ')}.`);
    if (parameters.getAll(name).length > 1) throw new UsageError(`Give "${name}" only once.`);
  }
  parameters.sort();
  return parameters;
}

function optional<T>(text: string | null, parse: (text: string) => T): T | undefined {
  return text === null ? undefined : parse(text);
}

export function readView(parameters: URLSearchParams, defaults: readonly Required<ReportOptions>[]): View {
  const unit = parameters.get('unit') ?? defaults[0].unit;
  const usual = defaults.find((each) => each.unit === unit);
  if (!usual) {
    const counted = defaults.map((each) => each.unit).join(' and ');
    throw new UsageError(`The unit "${unit}" is not being counted, only ${counted}. See --unit.`);
  }
  const threshold = optional(parameters.get('threshold'), parseThreshold) ?? usual.threshold;
  if (!thresholdFits(threshold, usual.unit)) {
    throw new UsageError(
      `The threshold ${formatThreshold(threshold)} is not a rate of ${unit}. Give a share, or a rate in that unit.`,
    );
  }
  return {
    by: optional(parameters.get('by'), parseDimensions),
    focus: Object.fromEntries([...parameters].filter(([name]) => DIMENSIONS.includes(name as Dimension))),
    settings: { ...usual, threshold },
    usualThreshold: usual.threshold,
  };
}

function parseTime(text: string): number {
  const ms = /^\d{1,15}$/.test(text) ? Number(text) : ISO_TIME.test(text) ? Date.parse(text) : NaN;
  if (!Number.isNaN(ms)) return ms;
  throw new UsageError(
    `"${text}" is no time. Give one with its zone, such as 2026-01-01T12:00:00Z, or Unix milliseconds.`,
  );
}

/** Undefined when the request names no period. */
export function readPeriod(parameters: URLSearchParams): Period | undefined {
  const from = optional(parameters.get('from'), parseTime);
  const to = optional(parameters.get('to'), parseTime);
  const last = optional(parameters.get('last'), parseDuration);
  if (from !== undefined && last !== undefined) throw new UsageError('Give "from" or "last", not both.');
  if (from !== undefined && to !== undefined && from > to) throw new UsageError('Put "from" before "to".');
  return (from ?? to ?? last) === undefined ? undefined : { from, to, last };
}

export function readInteger(
  parameters: URLSearchParams,
  name: string,
  range: { least: number; most: number; usual: number },
): number {
  const value = optional(parameters.get(name), (text) => (/^\d+$/.test(text) ? Number(text) : NaN));
  if (value === undefined) return range.usual;
  if (value >= range.least && value <= range.most) return value;
  throw new UsageError(`Give "${name}" a whole number from ${range.least} to ${range.most}.`);
}
