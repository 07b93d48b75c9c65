import type { LatticeNode } from '../../hierarchy/lattice.js';
import type { Prefix } from '../../hierarchy/prefix.js';
import type { Count, Summary } from '../../report/summary.js';
import type { AlgorithmSettings } from '../algorithm.js';
import { withCoveringOutput } from '../common/covering-output.js';
import { FamilyCounter, type Structure } from '../common/family-counter.js';
import { splits } from '../common/refusals.js';
import type { Rows } from '../common/rows.js';
import { withSplitOutput } from '../split/split-output.js';
import { SplitRule } from '../split/split-rule.js';
import { COUNT, SPLIT } from './level.js';
import { TrieSums } from './trie-sums.js';
import { Trie, type TrieStrategy } from './trie.js';

/** A trie, and its sums once it is asked for them. */
class SummedTrie implements Structure {
  private whole?: TrieSums;
  private split?: TrieSums;

  constructor(private readonly trie: Trie) {}

  get routed(): TrieSums {
    return (this.split ??= new TrieSums(this.trie, SPLIT));
  }

  private get sums(): TrieSums {
    return (this.whole ??= new TrieSums(this.trie, COUNT));
  }

  add(rows: Rows): void {
    this.trie.add(rows);
  }

  candidates(node: LatticeNode, minimum: number): Prefix[] {
    return this.sums.candidates(node, minimum);
  }

  count(prefix: Prefix): Count {
    return this.sums.count(prefix);
  }

  floor(node: LatticeNode): number {
    return this.trie.levels[node.index].floor;
  }
}

/** Counts with one trie for each family, and reports as the papers do. */
export class TrieCounter extends FamilyCounter<SummedTrie> {
  private readonly rule?: SplitRule;

  constructor(algorithm: string, settings: AlgorithmSettings, strategy: TrieStrategy) {
    const rule = splits(settings) ? new SplitRule(settings) : undefined;
    super(
      algorithm,
      settings,
      (lattice, gauge) => new SummedTrie(new Trie(lattice, settings.epsilon, strategy, rule, gauge)),
    );
    this.rule = rule;
  }

  override summary(): Summary {
    if (!this.rule) return withCoveringOutput(super.summary());
    return withSplitOutput(super.summary(), this.rule, {
      candidates: (node, minimum) => this.structureAt(node).routed.candidates(node, minimum),
      count: (prefix) => this.structureAt(prefix.node).routed.count(prefix),
    });
  }
}
