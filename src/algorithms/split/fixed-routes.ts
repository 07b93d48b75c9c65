import { parentsOf, type Lattice, type LatticeNode } from '../../hierarchy/lattice.js';
import type { Summary } from '../../report/summary.js';
import type { Routed } from './split-output.js';
import type { SplitRule } from './split-rule.js';

/** The part of a packet that reaches each node. */
function partsOf(lattice: Lattice, rule: SplitRule): number[] {
  const parts = lattice.nodes.map((node): number => (node.index === 0 ? 1 : 0));
  const anyKey = new Int32Array(lattice.words);
  for (const node of lattice.nodes) {
    const shares = rule.sharesOf(node, anyKey, 0);
    parentsOf(node).forEach((parent, way) => (parts[parent.index] += shares[way] * parts[node.index]));
  }
  return parts;
}

/** The even and smooth rules split every packet alike, so what they route to a prefix is a fixed part of its traffic. */
export function fixedRoutes(summary: Summary, rule: SplitRule): Routed {
  const parts = new Map<Lattice, number[]>();
  const partAt = ({ lattice, index }: LatticeNode): number => {
    const known = parts.get(lattice) ?? partsOf(lattice, rule);
    parts.set(lattice, known);
    return known[index];
  };
  return {
    // Asking every node with one minimum lets an exact summary reuse its work.
    candidates: (node, minimum) => summary.candidates(node, minimum),
    count(prefix) {
      const { estimate, low, high } = summary.count(prefix);
      const part = partAt(prefix.node);
      return { estimate: part * estimate, low: part * low, high: part * high, variance: 0 };
    },
  };
}
