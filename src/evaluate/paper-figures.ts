import { createHierarchy } from '../hierarchy/hierarchy.js';
import type { Metric, Setting } from './experiment.js';

/** An experiment by its algorithms' names, before they and a stream are found for it. */
export interface Study extends Pick<Setting, 'hierarchy' | 'share' | 'rule' | 'discount'> {
  readonly title: string;
  /** `name:N` is the algorithm with `--sampling N`. */
  readonly algorithms: readonly string[];
  /** Algorithms that stop at a shorter length than the rest. */
  readonly longest?: Readonly<Record<string, number>>;
  readonly lengths: readonly number[];
  readonly epsilons: readonly number[];
  readonly plots?: readonly Metric[];
}

const SHAPES = {
  'source bytes': createHierarchy({ by: 'src' }),
  'source bits': createHierarchy({ by: 'src', levels: 'bits' }),
  'source × destination bytes': createHierarchy(),
  'source × destination nibbles': createHierarchy({ levels: 'nibbles' }),
  'source × destination bytes × port': createHierarchy({ by: 'src,dst,dport' }),
};
type Shape = keyof typeof SHAPES;

function study(
  title: string,
  shape: Shape,
  rest: Pick<Study, 'algorithms' | 'lengths'> & Partial<Study>,
): Study {
  const defaults = { share: 0.01, epsilons: [0.001], rule: 'paper', discount: 'overlap' } as const;
  return { title: `${title}: ${shape}`, hierarchy: SHAPES[shape], ...defaults, ...rest };
}

/** "Constant Time Updates in Hierarchical Heavy Hitters": errors by stream length, and speed by ε. */
function figures2017(): Study[] {
  const shapes: Shape[] = ['source × destination bytes', 'source bytes', 'source bits'];
  const deterministic = ['mst', 'partial-ancestry', 'full-ancestry'];
  const algorithms = ['rhhh-space-saving', 'rhhh-space-saving:10', 'rhhh', ...deterministic];
  // Their errors do not depend on the length, and they would take most of an hour at the longest.
  const longest = Object.fromEntries(deterministic.map((name) => [name, 1e7]));
  return [
    ...shapes.map((shape) =>
      study('2017, errors', shape, {
        algorithms,
        longest,
        lengths: [1e5, 1e6, 1e7, 1e8],
        plots: ['accuracyErrors', 'coverageErrors', 'falsePositives'],
      }),
    ),
    ...shapes.map((shape) =>
      study('2017, speed', shape, {
        algorithms,
        rule: 'estimate',
        lengths: [1e6],
        epsilons: [0.0001, 0.001, 0.005],
        plots: ['updatesPerSecond', 'counters'],
      }),
    ),
  ];
}

/** The 2003 and 2004 papers plot space and output size over about a hundred thousand steps. */
const SPACE_AND_OUTPUT = { lengths: [10_000, 30_000, 100_000], plots: ['counters', 'outputSize'] } as const;

/** "Finding Hierarchical Heavy Hitters in Data Streams", figures 5, 6 and 9 and table 1. */
function figures2003(): Study[] {
  const shapes: Shape[] = ['source bytes', 'source bits'];
  const strategies = ['naive', 'strategy-1', 'strategy-2', 'strategy-3', 'strategy-4'];
  return shapes.flatMap((shape) => [
    study('2003, strategies', shape, {
      ...SPACE_AND_OUTPUT,
      algorithms: strategies,
      share: 0.02,
      epsilons: [0.01, 0.001],
    }),
    study('2003, sketches', shape, {
      ...SPACE_AND_OUTPUT,
      algorithms: ['naive-sketch', 'sketch'],
      share: 0.05,
      epsilons: [0.025, 0.01],
    }),
  ]);
}

/** "Diamond in the Rough: Finding Hierarchical Heavy Hitters in Multi-Dimensional Data", its experiments. */
function figures2004(): Study[] {
  const settings = { ...SPACE_AND_OUTPUT, share: 0.05, epsilons: [0.01] };
  const online = ['partial-ancestry', 'full-ancestry'];
  const overlap: Shape[] = [
    'source × destination bytes',
    'source × destination nibbles',
    'source × destination bytes × port',
  ];
  return [
    ...overlap.map((shape) =>
      study('2004, overlap', shape, { ...settings, algorithms: ['naive', ...online] }),
    ),
    ...(['split-smooth', 'split-random'] as const).map((discount) =>
      study(`2004, ${discount}`, overlap[0], { ...settings, algorithms: online, discount }),
    ),
  ];
}

export const PAPER_FIGURES: Readonly<Record<string, () => Study[]>> = {
  2017: figures2017,
  2003: figures2003,
  2004: figures2004,
};
