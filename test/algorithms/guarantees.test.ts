import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { AlgorithmName } from '../../src/algorithms/catalog.js';
import { isRoot } from '../../src/hierarchy/lattice.js';
import { judgeFor } from '../../src/report/rules.js';
import { selectHitters } from '../../src/report/select.js';
import { totalOf } from '../../src/report/summary.js';
import { BruteForce, nameOf, run, streamOf, streamShapes, type Options } from './support.js';

const ONE: Options[] = [
  { by: 'src' },
  { by: 'dst', levels: 'nibbles' },
  { by: 'src', levels: '30,29,11' },
  { by: 'sport' },
];
const MORE: Options[] = [
  { by: 'src,dst', levels: '32,16,8', levels6: '48,8' },
  { by: 'src,dst', levels: '24,16,8,4', levels6: '8' },
  { by: 'dst,proto,sport', levels: '16,8', levels6: '40' },
  { by: 'src,proto,dport,time', levels: '8', levels6: '8' },
];

const CERTAIN: [AlgorithmName, Options[]][] = [
  ['mst', [...ONE, ...MORE]],
  ['naive', [...ONE, ...MORE]],
  ['full-ancestry', [...ONE, ...MORE, ...MORE]],
  ['partial-ancestry', [...ONE, ...MORE, ...MORE]],
  ['strategy-1', ONE],
  ['strategy-2', ONE],
  ['strategy-3', ONE],
  ['strategy-4', ONE],
  // These may err, about one time in 10⁸ at the confidence below.
  ['sketch', [...ONE, ...MORE]],
  ['naive-sketch', ONE],
];

describe.each(CERTAIN)('%s', (name, hierarchies) => {
  test('bounds every prefix to within εN, and covers every hitter', async () => {
    const cases = fc.tuple(
      streamShapes(1200),
      fc.constantFrom(...hierarchies),
      fc.constantFrom(0.1, 0.03, 0.013),
      fc.constantFrom('packets' as const, 'bytes' as const),
    );
    const property = fc.asyncProperty(cases, async ([shape, hierarchy, epsilon, unit]) => {
      const options = { ...hierarchy, epsilon, unit, seed: shape.seed, confidence: 0.9999 };
      const batch = streamOf(shape);
      const truth = new BruteForce(options, batch);
      const { summary } = await run(name, options, batch);
      const error = epsilon * truth.total;
      const faults: string[] = [];
      for (const node of truth.nodes.filter((each) => !isRoot(each))) {
        const listed = new Set(summary.candidates(node, 1).map(nameOf));
        const floor = summary.floor(node);
        if (floor > error) faults.push(`floor ${floor} at ${node.lengths}`);
        for (const { prefix, count } of truth.countsAt(node)) {
          const { low, estimate, high } = summary.count(prefix);
          if (low > Math.min(count, estimate) || high < Math.max(count, estimate) || high - low > error) {
            faults.push(`${nameOf(prefix)} has ${count}, not ${low} ≤ ${estimate} ≤ ${high}`);
          }
          if (count > floor && !listed.has(nameOf(prefix))) faults.push(`${nameOf(prefix)} is not listed`);
        }
      }
      expect(totalOf(summary)).toBe(truth.total);
      expect(faults).toEqual([]);
      const threshold = 2 * error;
      const chosen =
        summary.select?.(threshold) ?? selectHitters(judgeFor(summary, 'guaranteed', 0.99), threshold);
      expect(
        truth.uncovered(
          chosen.map(({ prefix }) => prefix),
          threshold,
        ),
      ).toEqual([]);
    });
    await fc.assert(property, { seed: 6, numRuns: 25 });
  });
});
