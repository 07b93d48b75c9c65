import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SplitRule } from '../../src/algorithms/split/split-rule.js';
import { latticeOf, parentsOf, type LatticeNode } from '../../src/hierarchy/lattice.js';
import { prefixAt, type Prefix } from '../../src/hierarchy/prefix.js';
import { BruteForce, nameOf, run, settingsOf, streamOf, streamShapes, type Options } from './support.js';

const SPLITS = ['split-even', 'split-smooth', 'split-random'] as const;
const HIERARCHIES: Options[] = [
  { by: 'src,dst', levels: '32,16,8', levels6: '8' },
  { by: 'dst,proto,sport', levels: '16,8', levels6: '40' },
];
const cases = fc.tuple(
  streamShapes(800),
  fc.constantFrom(...HIERARCHIES),
  fc.constantFrom('packets' as const, 'bytes' as const),
);

/** The paper's offline algorithm: each prefix that does not keep its count shares it among its parents. */
function rollUp(
  truth: BruteForce,
  options: Options,
  keeps: (prefix: Prefix, count: number) => boolean,
): void {
  const rule = new SplitRule(settingsOf(options));
  const lists = new Map(
    truth.nodes.map((node) => [node, new Map<string, { prefix: Prefix; count: number }>()]),
  );
  const give = (node: LatticeNode, key: Int32Array, count: number) => {
    const prefix = prefixAt(node, key);
    const list = lists.get(node)!;
    list.set(prefix.key.join(), { prefix, count: count + (list.get(prefix.key.join())?.count ?? 0) });
  };
  for (const { leaf, weight } of truth.rows) give(leaf.node, leaf.key, weight);
  for (const [node, list] of lists) {
    const parents = parentsOf(node);
    for (const { prefix, count } of list.values()) {
      if (keeps(prefix, count)) continue;
      rule
        .sharesOf(node, prefix.key, 0)
        .forEach((share, way) => give(parents[way], prefix.key, share * count));
    }
  }
}

describe.each(SPLITS)('%s', (discount) => {
  test("exact gives the offline algorithm's hitters and counts", async () => {
    const property = fc.asyncProperty(cases, async ([shape, hierarchy, unit]) => {
      const options = { ...hierarchy, unit, discount, seed: shape.seed };
      const truth = new BruteForce(options, streamOf(shape));
      const threshold = truth.total / 20;
      const expected: Record<string, unknown> = {};
      rollUp(truth, options, (prefix, count) => {
        if (count < threshold - 1e-7) return false;
        expected[nameOf(prefix)] = expect.closeTo(count, 4);
        return true;
      });
      const chosen = (await run('exact', options, streamOf(shape))).summary.select!(threshold);
      expect(
        Object.fromEntries(chosen.map(({ prefix, conditioned }) => [nameOf(prefix), conditioned])),
      ).toEqual(expected);
    });
    await fc.assert(property, { seed: 4, numRuns: 12 });
  });

  test.each(['full-ancestry', 'partial-ancestry', 'auto'] as const)(
    '%s covers every hitter in little memory',
    async (name) => {
      const property = fc.asyncProperty(cases, async ([shape, hierarchy, unit]) => {
        const options = {
          ...hierarchy,
          unit,
          discount,
          seed: shape.seed,
          epsilon: 0.03,
          memoryBytes: 10_000,
        };
        const truth = new BruteForce(options, streamOf(shape));
        const threshold = 0.07 * truth.total;
        const chosen = (await run(name, options, streamOf(shape))).summary.select!(threshold);
        const reported = new Set(chosen.map(({ prefix }) => nameOf(prefix)));
        const uncovered: string[] = [];
        rollUp(truth, options, (prefix, count) => {
          if (count > threshold + 1e-7 && !reported.has(nameOf(prefix))) uncovered.push(nameOf(prefix));
          return reported.has(nameOf(prefix));
        });
        expect(uncovered).toEqual([]);
        for (const { prefix, count } of chosen) {
          const whole =
            truth.countsAt(prefix.node).find((each) => nameOf(each.prefix) === nameOf(prefix))?.count ?? 0;
          expect([
            count.low <= whole,
            whole <= count.high,
            count.high - count.low <= 0.03 * truth.total,
          ]).toEqual([true, true, true]);
        }
      });
      await fc.assert(property, { seed: 5, numRuns: 10 });
    },
  );
});

/** The part of one packet that reaches each node. */
function partsOf(options: Options): Map<LatticeNode, number> {
  const truth = new BruteForce(options, streamOf({ rows: 1 }));
  const parts = new Map<LatticeNode, number>();
  rollUp(truth, options, ({ node }, count) => (parts.set(node, count), false));
  return parts;
}

test("the even split reaches a level's nodes in the proportions of Pascal's triangle", () => {
  const level = [...partsOf({ discount: 'split-even' })].filter(([{ steps }]) => steps[0] + steps[1] === 4);
  expect(level.map(([, part]) => part * 16)).toEqual([1, 4, 6, 4, 1]);
});

test.each(['src,dst', 'src,proto', 'dst,proto,sport', 'src,dst,proto,dport,time'])(
  'the smooth split of %s gives every node of a level the same part',
  (by) => {
    const options = { by, discount: 'split-smooth' } as const;
    const { nodes } = latticeOf(settingsOf(options).hierarchy, 4);
    const heightOf = ({ steps }: LatticeNode) => steps.reduce((sum, step) => sum + step);
    const rule = new SplitRule(settingsOf(options));
    for (const [node, part] of partsOf(options)) {
      expect(part).toBeCloseTo(1 / nodes.filter((other) => heightOf(other) === heightOf(node)).length, 10);
      expect(Math.min(0, ...rule.sharesOf(node, node.mask, 0))).toBeCloseTo(0, 10);
    }
  },
);

test('the random split sends a prefix up one axis, each about as often, and by the seed', () => {
  const [leaves] = latticeOf(settingsOf().hierarchy, 4).nodes;
  const ways = (seed: number) => {
    const rule = new SplitRule({ discount: 'split-random', seed });
    return Array.from({ length: 2000 }, (_, host) => rule.sharesOf(leaves, Int32Array.of(host, 7), 0).join());
  };
  const [first, second] = [ways(1), ways(2)];
  expect(new Set(first)).toEqual(new Set(['1,0', '0,1']));
  // Four standard deviations.
  expect(Math.abs(first.filter((way) => way === '1,0').length - 1000)).toBeLessThan(90);
  expect(Math.abs(first.filter((way, host) => way === second[host]).length - 1000)).toBeLessThan(90);
});
