import { formatNetwork } from '../../hierarchy/address.js';
import type { Side } from '../../hierarchy/dimensions.js';
import { nodeAt } from '../../hierarchy/lattice.js';
import { prefixAt, sideOf, type Prefix } from '../../hierarchy/prefix.js';
import type { Epoch } from '../../report/epoch.js';
import { twoSidedZ } from '../../report/interval.js';
import { toHitter } from '../../report/report.js';
import { countOf } from '../../report/select.js';
import type { Names } from '../names/names.js';
import type { View } from './query.js';
import { Scope } from './scope.js';
import type { TreeAnswer, TreeNode } from './types.js';

/** Prefixes down to this share of the focus are shown around the hitters. */
const CONTEXT_SHARE = 0.01;
/** With more levels than this, as with `--levels bits`, a link in a plain chain is left out. */
const MAX_FULL_DEPTH = 6;

interface Branch {
  readonly prefix: Prefix;
  readonly children: Branch[];
}

function idOf({ node, key }: Prefix): string {
  return `${node.lattice.family} ${node.index} ${key.join()}`;
}

/** Hangs each heavy prefix under `top` on its parent, which is added if the summary does not list it. */
function growTree(scope: Scope, top: Prefix, side: Side, hitters: readonly Prefix[]): Branch {
  const { lattice, steps } = top.node;
  const axis = lattice.axes.findIndex(({ dimension }) => dimension === side);
  const root: Branch = { prefix: top, children: [] };
  const branches = new Map([[idOf(top), root]]);
  const branchOf = (prefix: Prefix): Branch => {
    let branch = branches.get(idOf(prefix));
    if (branch) return branch;
    branches.set(idOf(prefix), (branch = { prefix, children: [] }));
    const parentNode = nodeAt(lattice, steps.with(axis, prefix.node.steps[axis] + 1));
    branchOf(prefixAt(parentNode, prefix.key)).children.push(branch);
    return branch;
  };
  const minimum = Math.max(1, scope.least, CONTEXT_SHARE * scope.total);
  for (let step = 0; step < steps[axis]; step++) {
    const candidates = scope.summary.candidates(nodeAt(lattice, steps.with(axis, step)), minimum);
    for (const prefix of candidates) if (scope.estimate(prefix) >= minimum) branchOf(prefix);
  }
  for (const prefix of hitters) if (prefix.node.lattice === lattice) branchOf(prefix);
  return root;
}

function byAddress({ prefix: a }: Branch, { prefix: b }: Branch): number {
  const word = a.key.findIndex((value, at) => value !== b.key[at]);
  return (a.key[word] >>> 0) - (b.key[word] >>> 0);
}

/** One side's prefixes under the focus, as a tree. */
export function treeAnswer(epoch: Epoch, view: View, side: Side, names: Names): TreeAnswer {
  const scope = new Scope(epoch, { ...view, by: [side] });
  const { summary } = scope;
  const hitters = scope.hitters().map(({ prefix }) => prefix);
  const hitterIds = new Set(hitters.map(idOf));
  const z = twoSidedZ(view.settings.confidence);
  const describe = ({ prefix, children }: Branch): TreeNode => {
    const network = sideOf(prefix, side);
    const { count, low, high } = toHitter(
      summary,
      { prefix, count: countOf(summary, prefix), conditioned: 0 },
      z,
    );
    const deep = summary.hierarchy[network.family === 4 ? 'levels4' : 'levels6'].length > MAX_FULL_DEPTH;
    return {
      prefix: formatNetwork(network),
      name: names.lookUp(network),
      count,
      low,
      high,
      hitter: hitterIds.has(idOf(prefix)),
      children: children
        .toSorted(byAddress)
        .map(describe)
        .map((child) => (deep && !child.hitter && child.children.length === 1 ? child.children[0] : child)),
    };
  };
  return {
    start: new Date(epoch.start).toISOString(),
    end: new Date(epoch.end).toISOString(),
    by: side,
    unit: summary.unit,
    roots: scope.tops
      .filter((top) => scope.estimate(top) > 0)
      .map((top) => describe(growTree(scope, top, side, hitters))),
  };
}
