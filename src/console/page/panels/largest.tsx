import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatShare } from '../../../report/human.js';
import type { TreeAnswer } from '../../api/types.js';
import type { View } from '../data/view.js';
import { rateWriter } from '../format.js';
import { PrefixLabel } from '../parts/prefix-label.js';

/** The largest prefixes of one length, hitters or not, in the busier IP version. */
export function Largest({ view, tree }: { view: View; tree: TreeAnswer }): JSX.Element | null {
  const [chosen, setChosen] = useState<number>();
  const [{ largest }] = tree.roots.toSorted((a, b) => b.count - a.count);
  const fullest = largest.toSorted((a, b) => a.prefixes.length - b.prefixes.length).at(-1);
  const level = largest.find(({ length }) => length === chosen) ?? fullest;
  if (!level) return null;
  const total = tree.roots.reduce((sum, root) => sum + root.count, 0);
  const rate = rateWriter(tree, tree.unit);
  return (
    <table class="largest">
      <thead>
        <tr>
          <th>
            <label>
              Largest
              <select value={level.length} onChange={(event) => setChosen(Number(event.currentTarget.value))}>
                {largest.map(({ length }) => (
                  <option key={length} value={length}>
                    /{length}
                  </option>
                ))}
              </select>
            </label>
          </th>
          <th class="number">Share</th>
          <th class="number">{tree.end > tree.start ? 'Rate' : 'Count'}</th>
          <th class="number wide">Interval</th>
        </tr>
      </thead>
      <tbody>
        {level.prefixes.map(({ prefix, name, count, low, high }) => (
          <tr key={prefix} onClick={() => view.choose({ [tree.by]: prefix })}>
            <td>
              <button class="link cell">
                <PrefixLabel text={prefix} name={name} />
              </button>
            </td>
            <td class="number">{formatShare(count, total)}</td>
            <td class="number">{rate(count)}</td>
            <td class="number quiet wide">{low === high ? 'exact' : `${rate(low)} – ${rate(high)}`}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
