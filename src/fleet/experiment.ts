import { latticeOf } from '../hierarchy/lattice.js';
import { totalOf } from '../report/summary.js';
import { updateAnswer } from './answer.js';
import { drawEpoch, HOSTS_ONLY, hostSummary } from './experiment-traffic.js';
import { GRADIENTS, tolerancesOf, type Gradient } from './gradient.js';
import { sendUp } from './simulate.js';
import { synopsisSize, type Synopsis } from './synopsis.js';

/** The settings of section 3.1 of "Finding (Recently) Frequent Items in Distributed Data Streams". */
export const EXPERIMENT = {
  leaves: 216,
  fanOut: 6,
  levels: 4,
  support: 0.01,
  error: 0.001,
  decay: 0.9,
  epochs: 10,
};

/** Loads are counts sent in one epoch, averaged over the epochs. */
export interface GradientResult {
  readonly gradient: Gradient;
  readonly rootLoad: number;
  readonly maxLinkLoad: number;
  /** The size of the root's answer after the last epoch. */
  readonly rootCounters: number;
  readonly totalLoad: number;
  /** The most that any host's count at the root then falls short, as a share of the total. */
  readonly maxError: number;
  /** From the root's level down to the leaves'. */
  readonly tolerances: readonly number[];
  readonly commonality: number;
}

type HostCounts = Map<number, number>;

const sum = (values: Iterable<number>): number => [...values].reduce((total, value) => total + value, 0);

function addInto(target: HostCounts, leaves: readonly HostCounts[]): HostCounts {
  for (const leaf of leaves)
    for (const [host, count] of leaf) target.set(host, (target.get(host) ?? 0) + count);
  return target;
}

function frequentIn(counts: HostCounts, error: number): number[] {
  const least = error * sum(counts.values());
  return [...counts].filter(([, count]) => count >= least).map(([host]) => host);
}

/** The paper's γ: of the hosts that are frequent at a leaf, the share that are frequent overall. */
export function commonalityOf(leaves: readonly HostCounts[], error: number): number {
  const overall = new Set(frequentIn(addInto(new Map(), leaves), error));
  const shares = leaves.map((leaf) => {
    const local = frequentIn(leaf, error);
    return local.length === 0 ? 1 : local.filter((host) => overall.has(host)).length / local.length;
  });
  return sum(shares) / leaves.length;
}

function maxErrorOf({ summary }: Synopsis, truth: HostCounts): number {
  const [node] = latticeOf(HOSTS_ONLY, 4).nodes;
  const key = new Int32Array(1);
  let most = 0;
  for (const [host, count] of truth) {
    if (count > most) most = Math.max(most, count - summary.count({ node, key: key.fill(host) }).estimate);
  }
  return most / totalOf(summary);
}

/** Runs the same traffic up a tree under each gradient, with Algorithms 1a and 2a. */
export function runFleetExperiment(seed: number): GradientResult[] {
  const { leaves, fanOut, error, decay, epochs } = EXPERIMENT;
  // γ comes from an epoch of its own, as it would from a sample taken beforehand.
  const commonality = commonalityOf(drawEpoch(seed, epochs, leaves), error);
  const runs = GRADIENTS.map((gradient) => ({
    gradient,
    tolerances: tolerancesOf({ ...EXPERIMENT, gradient, commonality }),
    loads: { root: 0, link: 0, total: 0 },
    answer: undefined as Synopsis | undefined,
  }));
  const truth: HostCounts = new Map();
  for (let epoch = 0; epoch < epochs; epoch++) {
    const traffic = drawEpoch(seed, epoch, leaves);
    truth.forEach((count, host) => truth.set(host, count * decay));
    addInto(truth, traffic);
    const summaries = traffic.map(hostSummary);
    for (const run of runs) {
      const sent = sendUp(summaries, fanOut, run.tolerances);
      const links = sent.flat().map(synopsisSize);
      run.loads.root += sum(sent[0].map(synopsisSize));
      run.loads.link += Math.max(...links);
      run.loads.total += sum(links);
      run.answer = updateAnswer(run.answer, sent[0], { tolerance: error, decay });
    }
  }
  return runs.map(({ gradient, tolerances, loads, answer }) => ({
    gradient,
    rootLoad: Math.round(loads.root / epochs),
    maxLinkLoad: Math.round(loads.link / epochs),
    rootCounters: answer ? synopsisSize(answer) : 0,
    totalLoad: Math.round(loads.total / epochs),
    maxError: answer ? maxErrorOf(answer, truth) : 0,
    tolerances,
    commonality,
  }));
}
