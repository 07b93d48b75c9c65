import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import { describe, expect, test, type TestContext } from 'vitest';
import { readBatches } from '../../src/input/read-batches.js';
import { needProgram } from '../support/needs.js';
import { bytes, ip, pcap, V4, V4_FLOW } from './captures.js';
import { pieces, read } from './reading.js';

const PACKETS = 12_000;
const sourceOf = (n: number) => `10.${(n * n) % 251}.${n >> 8}.${n & 255}`;
const LARGE = pcap(
  Array.from({ length: PACKETS }, (_, n) => ip(sourceOf(n), '192.0.2.1')),
  { link: 101 },
);
const LARGE_FLOWS = Array.from({ length: PACKETS }, (_, n) => `${sourceOf(n)}>192.0.2.1 1 40`);
const SMALL = pcap([V4, V4], { link: 101 });

function pack(context: TestContext, command: string, input: Uint8Array) {
  const [program, ...args] = command.split(' ');
  return program === 'gzip'
    ? gzipSync(input)
    : execFileSync(needProgram(context, program), ['-c', ...args], { input });
}

describe.for(['gzip', 'xz -1', 'zstd'])('%s', (command) => {
  test('members join into one stream, even inside a packet and in pieces of seven bytes', async (context) => {
    const parts = [SMALL.subarray(0, 50), bytes(), SMALL.subarray(50), SMALL];
    const joined = bytes(...parts.map((part) => pack(context, command, part)));
    for (const source of [joined, pieces(joined, 7)])
      expect(await read(source)).toMatchObject({ flows: Array(4).fill(V4_FLOW), warnings: [] });
  });

  test('a file that is cut short gives its first packets and a warning', async (context) => {
    const packed = pack(context, command, LARGE);
    const { flows, warnings } = await read(packed.subarray(0, packed.length * 0.8));
    expect(flows.length).toBeGreaterThan(PACKETS / 2);
    expect(flows).toEqual(LARGE_FLOWS.slice(0, flows.length));
    expect(warnings[0]).toContain('data is cut short');
  });

  test('a wrong checksum is refused', async (context) => {
    const packed = pack(context, command, SMALL);
    packed[packed.length - { gzip: 6, 'xz -1': 26, zstd: 2 }[command]!] ^= 1;
    await expect(read(packed)).rejects.toThrow('data is damaged');
  });

  test('two files can be read in turns, and left unfinished', async (context) => {
    const packed = pack(context, command, LARGE);
    const readers = [readBatches([packed]), readBatches([packed])];
    for (const reader of [...readers, ...readers])
      expect((await reader.next()).value.length).toBeGreaterThan(0);
    for (const reader of readers) await reader.return(undefined);
  });
});

test.for([
  'xz -0 --check=none',
  'xz -0 --check=crc32',
  'xz -0 -T2 --block-size=100000',
  'zstd --no-check -9',
  `zstd --stream-size=${LARGE.length}`,
  'zstd --long=27',
])('%s', async (command, context) => {
  expect((await read(pack(context, command, LARGE))).flows).toEqual(LARGE_FLOWS);
});

test('skippable zstd frames, xz padding, and one compression inside another', async (context) => {
  const [zstd, xz] = [pack(context, 'zstd', SMALL), pack(context, 'xz -0', SMALL)];
  const skippable = '5a2a4d18 03000000 010203';
  const padding = '00'.repeat(8);
  for (const file of [bytes(skippable, zstd, skippable, zstd), gzipSync(bytes(xz, padding, xz, padding))])
    expect(await read(file)).toMatchObject({ flows: Array(4).fill(V4_FLOW), warnings: [] });
});

test.for([
  ['425a6839 3141', 'bzip2 -dc'],
  ['504b0304 1400', 'save the sheet as CSV'],
  ['0ca50100 0100', 'nfdump -r FILE -o csv'],
  ['7f454c46 02010100 00000000', 'not a capture'],
])('a file that starts %s is told apart', async ([start, advice]) => {
  await expect(read(bytes(start))).rejects.toThrow(advice);
});
