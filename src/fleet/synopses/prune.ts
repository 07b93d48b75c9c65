import { KeyIndex } from '../../hierarchy/key-index.js';
import type { LatticeNode } from '../../hierarchy/lattice.js';
import { createNodeCounts, MergeableSummary, type NodeCounts } from '../../report/mergeable.js';
import { judgeFor } from '../../report/rules.js';
import { selectHitters } from '../../report/select.js';
import { totalOf } from '../../report/summary.js';

/** The keys that inclusion-exclusion adds or takes away in a report at this share. */
function termKeys(summary: MergeableSummary, support: number): Map<LatticeNode, KeyIndex> {
  const terms = new Map<LatticeNode, KeyIndex>();
  selectHitters(judgeFor(summary, 'estimate', 0), support * totalOf(summary), ({ node, key }) => {
    const index = terms.get(node) ?? new KeyIndex(key.length);
    index.add(key);
    terms.set(node, index);
  });
  return terms;
}

function pruneNode(counts: NodeCounts, words: number, amount: number, terms?: KeyIndex): NodeCounts {
  const floor = counts.floor + amount;
  const rows: number[] = [];
  for (let row = 0; row < counts.high.length; row++) {
    if (counts.high[row] > floor || (terms && terms.find(counts.keys, row * words) >= 0)) rows.push(row);
  }
  const kept = createNodeCounts(floor, counts.noise, new Int32Array(rows.length * words), rows.length);
  rows.forEach((row, id) => {
    for (let word = 0; word < words; word++) kept.keys[id * words + word] = counts.keys[row * words + word];
    kept.estimate[id] = counts.estimate[row];
    kept.low[id] = counts.low[row];
    kept.high[id] = counts.high[row];
    kept.variance[id] = counts.variance[row];
  });
  return kept;
}

/** The last step of Algorithms 1a and 2a: raises every floor by `amount`, and drops what the floor then covers. */
export function prune(summary: MergeableSummary, amount: number, support?: number): MergeableSummary {
  if (amount === 0) return summary;
  const terms = support ? termKeys(summary, support) : undefined;
  return new MergeableSummary(summary, (node) =>
    pruneNode(summary.countsAt(node), node.lattice.words, amount, terms?.get(node)),
  );
}
