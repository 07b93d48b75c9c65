import { expect, test } from 'vitest';
import { needShared } from '../support/needs.js';
import { captured, meanScore, resampled, runTrials, unpooled } from './trials.js';

test.for([
  { trace: 'libtrace-wan-2010.pcap', how: 'as it is', packets: 0, goal: 0.8 },
  { trace: 'libtrace-wan-2010.pcap', how: 'resampled', packets: 300_000, goal: 0.9 },
  { trace: 'dns-nsd-live.pcap', how: 'as it is', packets: 0, goal: 0.9 },
  { trace: 'ddos-amp.TCP.reflection.SYNACK.pcap', how: 'as it is', packets: 0, goal: 0.8 },
])(
  'on $trace, $how, pooling does better, and stays calibrated',
  async ({ trace, packets, goal }, context) => {
    const source = await captured(needShared(context, `traces/${trace}`));
    const trials = runTrials((seed) => (packets ? resampled(source, packets, seed) : source));
    const [pooled, plain] = [meanScore(trials), meanScore(unpooled(trials))];
    expect(pooled.precision).toBeGreaterThan(Math.max(goal, plain.precision));
    expect(pooled.recall).toBeGreaterThan(Math.max(goal, plain.recall));
    expect(meanScore(trials, 'estimate', 0.95).intervalMisses).toBeLessThanOrEqual(0.05);
    expect(meanScore(trials, 'guaranteed').coverageErrors).toBeLessThanOrEqual(0.01);
  },
);
