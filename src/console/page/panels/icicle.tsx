import { hierarchy, partition, type HierarchyRectangularNode } from 'd3-hierarchy';
import type { JSX } from 'preact';
import type { Side } from '../../../hierarchy/dimensions.js';
import { formatShare } from '../../../report/human.js';
import type { TreeAnswer, TreeNode } from '../../api/types.js';
import type { Colours } from '../colours.js';
import { useAnswer } from '../data/use-answer.js';
import type { View } from '../data/view.js';
import { idOf, isAny, rateWriter } from '../format.js';
import { Empty, Panel } from '../parts/panel.js';

const HEIGHT = 340;
const LINE_HEIGHT = 15;
/** A /0 needs only a thin column, as a part of the width. */
const ROOT_WIDTH = 0.05;
const MIN_COLUMN_WIDTH = 104;

interface Props {
  readonly view: View;
  readonly side: Side;
  readonly colours: Colours;
}

/** Each node's place, with `x` running down from 0 to 1. */
function layOut(roots: readonly TreeNode[]): HierarchyRectangularNode<TreeNode>[] {
  const sumOf = (nodes: readonly TreeNode[]): number => nodes.reduce((sum, node) => sum + node.count, 0);
  const top = hierarchy<TreeNode>({ ...roots[0], count: sumOf(roots), children: roots });
  top.sum((node) => Math.max(0, node.count - sumOf(node.children)));
  return partition<TreeNode>()(top).descendants().slice(1);
}

function Cells({ view, side, colours, tree }: Props & { tree: TreeAnswer }): JSX.Element {
  const nodes = layOut(tree.roots);
  const total = tree.roots.reduce((sum, root) => sum + root.count, 0);
  const rate = rateWriter(tree, tree.unit);
  const columns = Math.max(...nodes.map((node) => node.depth));
  const thinRoot = columns > 1 && isAny(tree.roots[0].prefix);
  const edge = (column: number): number =>
    thinRoot && column > 0
      ? ROOT_WIDTH + ((1 - ROOT_WIDTH) * (column - 1)) / (columns - 1)
      : column / columns;
  return (
    <div class="icicle" style={{ height: HEIGHT, minWidth: (columns - Number(thinRoot)) * MIN_COLUMN_WIDTH }}>
      {nodes.map(({ data: { prefix, name, count, low, high, hitter }, depth, x0, x1 }) => {
        const lines = Math.floor(((x1 - x0) * HEIGHT) / LINE_HEIGHT);
        const label = isAny(prefix) ? `IPv${prefix.includes(':') ? 6 : 4}` : prefix;
        const figures = `${formatShare(count, total)} · ${rate(count)}`;
        const upright = thinRoot && depth === 1;
        return (
          <button
            key={prefix}
            class={`${hitter && !upright ? 'hitter' : ''} ${upright ? 'upright' : ''} ${lines > 2 ? 'roomy' : ''}`}
            style={{
              top: `${100 * x0}%`,
              height: `${100 * (x1 - x0)}%`,
              left: `${100 * edge(depth - 1)}%`,
              width: `${100 * (edge(depth) - edge(depth - 1))}%`,
              '--colour': colours.get(idOf({ ...view.focus, [side]: prefix })),
            }}
            title={[label, name, figures, low < high && `${rate(low)} – ${rate(high)}`]
              .filter(Boolean)
              .join('\n')}
            aria-label={`${label}, ${figures}`}
            tabIndex={hitter || lines > 0 ? 0 : -1}
            onClick={() => view.choose({ [side]: prefix })}
          >
            {lines > Number(upright) && <span class="prefix">{label}</span>}
            {lines > 3 && name && <bdi>{name}</bdi>}
            {lines > 1 && !upright && <span>{figures}</span>}
          </button>
        );
      })}
    </div>
  );
}

export function Icicle(props: Props): JSX.Element {
  const { view, side } = props;
  const tree = useAnswer<TreeAnswer>(view.periodUrl('tree', { by: side }), view.periodVersion).data;
  return (
    <Panel title={side === 'dst' ? 'Destinations' : 'Sources'} hint="Height is traffic; hitters are marked">
      {tree?.roots.length ? (
        <div class="scroll picture">
          <Cells {...props} tree={tree} />
        </div>
      ) : (
        <Empty>{tree && 'Nothing to draw.'}</Empty>
      )}
    </Panel>
  );
}
