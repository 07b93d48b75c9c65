import type { Unit } from '../hierarchy/batch.js';
import { nodeCovers } from '../hierarchy/lattice.js';
import { samplesNeeded } from '../report/doubts.js';
import { scaleOf, type Plan, type PlannedNode } from './plan.js';

/** What is wanted of a report in one unit. */
export interface Demand {
  readonly unit: Unit;
  /** The threshold, as a share of the total. */
  readonly share: number;
  /** Of a two-sided interval. */
  readonly z: number;
}

/** The noise and the total depend on each other, and settle in a few rounds. */
const ROUNDS = 8;

/**
 * The variance for each unit counted at a node, once finer nodes' keys are pooled into it. A crowded cell keeps one
 * key of many, which thins what it tells; this takes all traffic to be light, as a spoofed flood is.
 */
function pooledNoise(at: PlannedNode, nodes: readonly PlannedNode[], quantum: number, total: number): number {
  let precision = 1 / scaleOf(at, quantum);
  for (const finer of nodes) {
    if (finer === at || finer.node.lattice !== at.node.lattice || !nodeCovers(at.node, finer.node)) continue;
    const scale = scaleOf(finer, quantum);
    const load = total / scale / finer.width;
    precision += 1 / (scale * (1 + load / 2));
  }
  return 1 / precision - 1;
}

/** The least traffic in an epoch for its report to be confident: enough samples at the noisiest node. */
export function leastTotal(plan: Pick<Plan, 'nodes' | 'quantum'>, { unit, share, z }: Demand): number {
  const nodes = plan.nodes.filter((each) => each.unit === unit);
  let total = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const noise = Math.max(0, ...nodes.map((at) => pooledNoise(at, nodes, plan.quantum, total)));
    total = (samplesNeeded(z) * noise) / share;
  }
  return Math.ceil(Math.max(total, 1 / share));
}
