import type { Counter, Discount } from '../algorithms/algorithm.js';
import type { Batch, Unit } from '../hierarchy/batch.js';
import type { Hierarchy } from '../hierarchy/hierarchy.js';
import type { Rule } from '../report/rules.js';
import type { Score } from './score.js';

/** An algorithm under test. */
export interface Contender {
  readonly name: string;
  /** It is not run on longer streams than this. */
  readonly longest?: number;
  create(epsilon: number, seed: number): Counter;
}

/** Packets that can be read again and again. */
export interface Stream {
  readonly name: string;
  /** Whether each seed gives other packets, as a scenario's does. */
  readonly seeded: boolean;
  /** At least the first `rows` rows, or all that there are. */
  open(seed: number, rows: number): AsyncIterable<Batch> | Iterable<Batch>;
}

/** What is counted and reported in an experiment. */
export interface Setting {
  readonly hierarchy: Hierarchy;
  readonly unit: Unit;
  readonly share: number;
  readonly rule: Rule;
  readonly discount: Discount;
  readonly confidence: number;
}

/** Every contender at every length and ε, once for each seed. */
export interface Experiment extends Setting {
  readonly title: string;
  readonly stream: Stream;
  readonly exact: Contender;
  readonly contenders: readonly Contender[];
  /** In rows; Infinity is the whole stream. */
  readonly lengths: readonly number[];
  readonly epsilons: readonly number[];
  readonly seeds: readonly number[];
  /** What a page should plot. Default: everything. */
  readonly plots?: readonly Metric[];
}

export interface Run extends Score {
  /** 1 if the report calls itself confident, or 0. */
  readonly confident: number;
  readonly counters: number;
  readonly updatesPerSecond: number;
}

export type Metric = keyof Run;

export interface Spread {
  readonly sd: number;
  readonly min: number;
  readonly max: number;
}

/** One line of `--format json`: a contender at one length and ε. Each metric is its mean over the seeds. */
export interface Result extends Run {
  readonly schema: 1;
  readonly experiment: string;
  readonly input: string;
  readonly algorithm: string;
  readonly by: string;
  readonly unit: Unit;
  readonly rule: Rule;
  readonly threshold: number;
  readonly epsilon: number;
  readonly packets: number;
  readonly seeds: number;
  readonly spread: Readonly<Record<Metric, Spread>>;
}

export const METRICS: Readonly<Record<Metric, { title: string; kind: 'share' | 'amount' }>> = {
  precision: { title: 'Precision', kind: 'share' },
  recall: { title: 'Recall', kind: 'share' },
  accuracyErrors: { title: 'Accuracy errors', kind: 'share' },
  coverageErrors: { title: 'Coverage errors', kind: 'share' },
  falsePositives: { title: 'False positives', kind: 'share' },
  intervalMisses: { title: 'Interval misses', kind: 'share' },
  confident: { title: 'Confident reports', kind: 'share' },
  outputSize: { title: 'Output size', kind: 'amount' },
  exactSize: { title: 'Exact size', kind: 'amount' },
  counters: { title: 'Counters', kind: 'amount' },
  updatesPerSecond: { title: 'Updates a second', kind: 'amount' },
};

export const METRIC_NAMES = Object.keys(METRICS) as Metric[];
