import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needShared } from '../support/needs.js';
import { jsonLines, runCli } from '../support/processes.js';

const comparable = ({ by, unit, total, hitters }: any) => ({
  by,
  unit,
  total,
  hitters: hitters
    .map(({ src, dst, count, conditioned }: any) => `${src} ${dst} ${count} ${conditioned}`)
    .sort(),
});

test.for([
  'ddos-amp.UDP.snmp.src161.pcapng',
  'ddos-pkt.TCP.synflood.spoofed.pcap',
  'dns-nsd-live.pcap',
  'libtrace-wan-2010.pcap',
])('the exact hitters of %s are the right answers', async (name, context) => {
  const trace = needShared(context, `traces/${name}`);
  const expected = jsonLines(
    readFileSync(needShared(context, `expected/${name.replace(/pcap(ng)?$/, 'ndjson')}`), 'utf8'),
  );
  const found = [];
  for (const by of ['src', 'dst', 'src,dst']) {
    const options = `--algorithm exact --threshold 1% --unit packets,bytes --format json --by ${by}`;
    found.push(...jsonLines((await runCli(['analyze', trace, ...options.split(' ')])).stdout));
  }
  expect(expected).toHaveLength(6);
  expect(found.map(comparable)).toEqual(expected.map(comparable));
  for (const { hitters } of found) {
    const conditioned = hitters.map((hitter: any) => hitter.conditioned);
    expect(conditioned).toEqual(conditioned.toSorted((a: number, b: number) => b - a));
  }
});
