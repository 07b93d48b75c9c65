import type { Batch } from '../../hierarchy/batch.js';
import type { Lattice } from '../../hierarchy/lattice.js';
import { countedNodes } from '../../report/mergeable.js';
import type { Summary } from '../../report/summary.js';
import type { Algorithm, AlgorithmSettings, Counter } from '../algorithm.js';
import { FamilyCounter } from '../common/family-counter.js';
import { splits } from '../common/refusals.js';
import { fixedRoutes } from './fixed-routes.js';
import { RandomRoutes } from './random-routes.js';
import { withSplitOutput } from './split-output.js';
import { SplitRule } from './split-rule.js';

/** How many prefixes of a node `auto` may follow. Every node may need as many, in a table that is half empty. */
function capacityWithin(
  { memoryBytes, epsilon, unit }: AlgorithmSettings,
  { nodes, words }: Lattice,
): number {
  // A table that has dropped a key cannot take a count back. The flow table's own budget still ends such a run.
  if (unit === 'half-open') return Infinity;
  const bytesEach = 2 * (4 * words + 56);
  return Math.ceil(Math.max(1 / epsilon, memoryBytes / bytesEach / nodes.length));
}

class SplitCounter implements Counter {
  private readonly rule: SplitRule;
  private readonly random?: Counter;

  constructor(
    private readonly whole: Counter,
    name: string,
    settings: AlgorithmSettings,
  ) {
    const rule = (this.rule = new SplitRule(settings));
    if (settings.discount !== 'split-random') return;
    this.random = new FamilyCounter(name, settings, (lattice, gauge) => {
      const capacity = name === 'auto' ? capacityWithin(settings, lattice) : Infinity;
      return new RandomRoutes(lattice, rule, capacity, gauge);
    });
  }

  get counters(): number {
    return this.whole.counters + (this.random?.counters ?? 0);
  }

  get notes(): readonly string[] {
    const routed = this.random?.summary();
    const notes = this.whole.notes ?? [];
    if (!routed || countedNodes(routed).every((node) => routed.floor(node) === 0)) return notes;
    return [
      ...notes,
      'The random split has too many prefixes to follow exactly, so conditioned counts are bounded. ' +
        'Raise --memory, or use --algorithm exact, for exact ones.',
    ];
  }

  add(batch: Batch, from: number, to: number): void {
    this.whole.add(batch, from, to);
    this.random?.add(batch, from, to);
  }

  summary(): Summary {
    const summary = this.whole.summary();
    return withSplitOutput(summary, this.rule, this.random?.summary() ?? fixedRoutes(summary, this.rule));
  }
}

/** Adds the split discounts to `exact` or `auto`, which count each prefix's whole traffic. */
export function withSplitDiscounts(name: string, overlap: Algorithm): Algorithm {
  return {
    refusal: (settings) => overlap.refusal(settings),
    create(settings) {
      const whole = overlap.create(settings);
      return splits(settings) ? new SplitCounter(whole, name, settings) : whole;
    },
  };
}
