import { join } from 'node:path';
import { expect, test } from 'vitest';
import { needShared } from '../support/needs.js';
import { jsonLines, runCli, scratchFolder } from '../support/processes.js';

async function analyze(file: string, options: string) {
  const { status, stdout, stderr } = await runCli([
    'analyze',
    file,
    '--format',
    'json',
    ...options.split(' '),
  ]);
  expect([status, stderr]).toEqual([0, '']);
  return jsonLines(stdout);
}

test('--by dst,proto,sport names an amplification attack and its service', async (context) => {
  const file = needShared(context, 'traces/ddos-amp.UDP.snmp.src161.pcapng');
  for (const algorithm of ['exact', 'partial-ancestry']) {
    const [{ hitters }] = await analyze(file, `--by dst,proto,sport --algorithm ${algorithm}`);
    expect(hitters[0]).toMatchObject({ dst: '10.10.10.10/32', proto: 'udp', sport: '161' });
  }
});

// The totals come from following the handshakes in tshark's reading of each capture.
test.for([
  ['ddos-pkt.TCP.synflood.spoofed.pcap', 37_669],
  ['libtrace-wan-2010.pcap', 134],
  ['ddos-amp.TCP.reflection.SYNACK.pcap', 1],
] as const)('%s has %i half-open handshakes', async ([name, total], context) => {
  const file = needShared(context, `traces/${name}`);
  expect(await analyze(file, '--by dst --unit half-open --algorithm sketch')).toMatchObject([{ total }]);
});

test('a SYN flood stands out from busy servers', async () => {
  const file = join(scratchFolder(), 'flood.pcap');
  await runCli(
    `generate --scenario syn-flood --attack-share 2% --flows 2000 --packets 30000 --output`
      .split(' ')
      .concat(file),
  );
  const [packets, halfOpen] = await analyze(file, '--by dst --unit packets,half-open');
  const victim = expect.objectContaining({ dst: '198.51.100.80/32' });
  expect(packets.hitters).not.toContainEqual(victim);
  expect(halfOpen.hitters).toEqual([victim]);
});

test('a combination that an algorithm cannot do is wrong usage, and names one that can', async () => {
  const { status, stderr } = await runCli(['analyze', '-', '--algorithm', 'strategy-4'], '');
  expect([status, stderr]).toEqual([2, expect.stringContaining('Use --algorithm exact')]);
});
