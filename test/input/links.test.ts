import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { needProgram } from '../support/needs.js';
import { scratchFolder } from '../support/processes.js';
import { bytes, ethernet, ip, pcap, udp, V4, V4_FLOW, V6, V6_FLOW } from './captures.js';
import { captureOf, LINK_CASES, TUNNEL_CASES } from './frames.js';
import { read } from './reading.js';

const flowOf = (packet?: Buffer) => (packet === V4 ? V4_FLOW : packet === V6 ? V6_FLOW : 'other');

describe('links', () => {
  test.each(LINK_CASES)('%s', async (_, link, frame, packet) => {
    expect(await read(pcap([frame], { link }))).toMatchObject({ flows: [flowOf(packet)], warnings: [] });
  });

  test('a frame cut at any length is its packet or other, whatever follows it', async () => {
    for (const [, link, frame, packet] of [...LINK_CASES, ...TUNNEL_CASES]) {
      const cuts = Array.from(frame, (_, length) => ({
        data: frame.subarray(0, length),
        wireLength: frame.length,
      }));
      const { flows } = await read(pcap(cuts, { link }), { inner: true, transport: true });
      expect(flows).toHaveLength(frame.length);
      expect(flows.filter((flow) => flow !== flowOf(packet) && !/^(other|10\.|fd00:)/.test(flow))).toEqual(
        [],
      );
    }
  });

  test('an unknown link type is named, and its packets are other', async () => {
    const { flows, warnings } = await read(pcap([V4, V4], { link: 189 }));
    expect(flows).toEqual(['other', 'other']);
    expect(warnings).toEqual(['input: link type 189 (USB) is not supported: 2 packets counted as other.']);
  });
});

describe('tunnels', () => {
  test.each(TUNNEL_CASES.slice(0, -1))('%s', async (_, link, frame, packet) => {
    expect((await read(pcap([frame], { link }), { inner: true })).flows).toEqual([flowOf(packet)]);
    expect((await read(pcap([frame], { link }))).rows).toMatchObject([
      { src: expect.stringMatching(/^(10\.0\.0\.1|fd00::1)$/), bytes: frame.length - 14 },
    ]);
  });

  test('ARP in a tunnel is other, and a DNS reply to port 4789 is itself', async () => {
    const arp = ip(
      '10.0.0.1',
      '10.0.0.2',
      17,
      udp(4789, '08000000 00000100', ethernet('0806', '00'.repeat(28))),
    );
    const reply = ip('10.0.0.1', '10.0.0.2', 17, udp(4789, '1b2c 8180 0001 0001 0000 0000'));
    const { flows } = await read(pcap([arp, reply], { link: 101 }), { inner: true });
    expect(flows).toEqual(['other', '10.0.0.1>10.0.0.2 1 40']);
  });
});

test('tshark finds the same packet in every frame', async (context) => {
  const cases = [...LINK_CASES, ...TUNNEL_CASES];
  const file = join(scratchFolder(), 'frames.pcapng');
  writeFileSync(file, captureOf(cases));
  const fields = ['-T', 'fields', '-E', 'occurrence=l', '-e', 'ip.src', '-e', 'ipv6.src'];
  const output = execFileSync(needProgram(context, 'tshark'), ['-n', '-r', file, ...fields], {
    stdio: 'pipe',
  });
  const theirs = String(output)
    .split('\n')
    .map((line) => line.split('\t').find((address) => /^(192|2001)/.test(address)) ?? 'other');
  const { rows } = await read(captureOf(cases), { inner: true });
  expect(cases.map(([name], at) => `${name}: ${rows[at].src}`)).toEqual(
    cases.map(([name], at) => `${name}: ${theirs[at]}`),
  );
});

test('ports and flags come from behind options and extension headers, and only from a first fragment', async () => {
  const tcp = bytes('0050 c000 00000000 00000000 5012 0000 00000000');
  const withOptions = ip('10.0.0.1', '10.0.0.2', 6, bytes('01010101', tcp)).fill(0x46, 0, 1);
  const laterFragment = ip('10.0.0.1', '10.0.0.2', 6, tcp).fill(0xb9, 7, 8);
  const extended = ip('fd00::1', 'fd00::2', 0, bytes('2c00 0104 00000000', '0600 0001 00000007', tcp));
  const laterFragment6 = ip('fd00::1', 'fd00::2', 44, bytes('1100 05c8 00000007', tcp));
  const icmp = ip('10.0.0.1', '10.0.0.2', 1, '0800 1234 00000000');
  const capture = pcap([withOptions, laterFragment, extended, laterFragment6, icmp], { link: 101 });
  const { rows } = await read(capture, { transport: true });
  expect(rows.map(({ proto, sport, dport, tcpFlags }) => [proto, sport, dport, tcpFlags])).toEqual([
    [6, 80, 49_152, 0x12],
    [6, 0, 0, 0],
    [6, 80, 49_152, 0x12],
    [17, 0, 0, 0],
    [1, 0, 0, 0],
  ]);
});
