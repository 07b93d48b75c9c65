import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadAlgorithm } from '../../src/algorithms/catalog.js';
import { isRoot } from '../../src/hierarchy/lattice.js';
import { Random } from '../../src/hierarchy/random.js';
import { BruteForce, reportOf, run, settingsOf, streamOf, streamShapes } from './support.js';

describe.each([
  ['sketch', 'src'],
  ['sketch', 'src,dst'],
  ['naive-sketch', 'dst'],
] as const)('%s by %s', (name, by) => {
  test('after insertions and deletions equals one that saw only what remained', async () => {
    const property = fc.asyncProperty(streamShapes(600), async (shape) => {
      const options = {
        by,
        levels: '32,20,8',
        levels6: '48,8',
        epsilon: 0.02,
        unit: 'half-open',
        seed: shape.seed,
      } as const;
      const [inserted, deleted, remained] = [streamOf(shape), streamOf(shape), streamOf(shape)];
      const random = new Random(shape.seed);
      inserted.packets.forEach((packets, row) => {
        deleted.packets[row] = -random.below(packets + 1);
        remained.packets[row] = packets + deleted.packets[row];
      });
      const counter = (await loadAlgorithm(name)).create(settingsOf(options));
      for (let from = 0; from < shape.rows; from += 100) {
        for (const batch of [inserted, deleted]) counter.add(batch, from, Math.min(shape.rows, from + 100));
      }
      const [both, only] = [counter.summary(), (await run(name, options, remained)).summary];
      const truth = new BruteForce(options, inserted);
      const prefixes = truth.nodes
        .flatMap((node) => (isRoot(node) ? [] : truth.countsAt(node)))
        .map((each) => each.prefix);
      const answers = [both, only].map((summary) =>
        JSON.stringify(prefixes.map((prefix) => summary.count(prefix))),
      );
      expect(answers[0]).toBe(answers[1]);
      expect(reportOf(both, 0.06)).toEqual(reportOf(only, 0.06));
    });
    await fc.assert(property, { seed: 7, numRuns: 12 });
  });
});
