import { expect, test } from 'vitest';
import { createHierarchy } from '../../src/hierarchy/hierarchy.js';
import {
  countByKernel,
  generated,
  meanScore,
  SEEDS,
  settingsOf,
  Truth,
  type Trial,
} from '../accuracy/trials.js';
import { attach } from './support.js';

test(
  "on a million packets, precision and recall are within 0.03 of BMv2's, with one pipe and with four",
  async () => {
    const hierarchy = createHierarchy({ levels6: '64,48,32' });
    const switches = [
      await attach(settingsOf(0, { hierarchy }), { pipes: 1 }),
      await attach(settingsOf(0, { hierarchy }), { pipes: 4, readAllPipes: true }),
    ];
    const trials: Trial[][] = [[], [], []];
    for (const seed of SEEDS) {
      const [packets, settings] = [generated(1_000_000, { seed }), settingsOf(seed, { hierarchy })];
      const truth = new Truth(packets, settings);
      const summaries = [countByKernel(packets, settings)];
      for (const { epoch } of switches) summaries.push((await epoch([packets], seed)).summaries[0]);
      summaries.forEach((summary, at) => trials[at].push({ truth, summary }));
    }

    const [bmv2, ...tofinos] = trials.map((each) => meanScore(each));
    console.table({ BMv2: bmv2, 'one pipe': tofinos[0], 'four pipes': tofinos[1] }, [
      'precision',
      'recall',
      'intervalMisses',
      'exactSize',
    ]);
    for (const { precision, recall, intervalMisses } of tofinos) {
      expect(Math.abs(precision - bmv2.precision)).toBeLessThanOrEqual(0.03);
      expect(Math.abs(recall - bmv2.recall)).toBeLessThanOrEqual(0.03);
      expect(intervalMisses).toBeLessThanOrEqual(0.01);
    }
  },
  10 * 60_000,
);
