import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/input/limits.js';
import { readBatches } from '../../src/input/read-batches.js';
import { bytes, ethernet, pcap, pcapng, u32, V4, V4_FLOW } from './captures.js';
import { read } from './reading.js';

const FRAME = ethernet('0800', V4);
const CHUNK_BYTES = 2 ** 16;
const text = (characters: string) => Buffer.from(characters);
const { section, link } = pcapng();

// Each input never ends, so a reader that waited for the end, or kept what it read, would pull past the cap.
test.for([
  ['a packet', bytes(pcap([]), '00'.repeat(8), 'ffffff7f ffffff7f'), '\0', 0, 'the limit is 16 MiB'],
  ['a block', bytes(section, u32(6, true), 'fcffff7f 00000000'), '\0', 0, 'the limit is 32 MiB'],
  ['interfaces', section, link(1).toString('latin1'), 20 * LIMITS.interfaces, '65,536 interfaces'],
  ['a first line', text('src'), 'x', 1.25 * LIMITS.lineBytes, 'line 1 passes the limit of 4 MiB'],
  ['a quoted cell', text('src,dst\n"'), 'x', 1.25 * LIMITS.lineBytes, 'line 2 passes the limit of 4 MiB'],
  ['a JSON record', text('{"a":['), '1,\n', 1.25 * LIMITS.lineBytes, 'limit of 4 MiB'],
  ['JSON nesting', text('{"a":'), '[', 1.25 * LIMITS.lineBytes, 'limit of 4 MiB'],
  ['columns', text('src,dst\n'), ',', 0, '4,096 columns'],
  ['a title', text('Title\n'), 'and more\n', 0, 'not a capture'],
  ['unreadable rows', text('src,dst\n'), 'a,b\n', 0, 'no row can be read'],
  ['zeros', bytes('00'), '\0', 1.25 * LIMITS.lineBytes, 'Is this a flow log?'],
  ['a zstd window', bytes('28b52ffd 00 a8'), '\0', 0, 'past the limit of 128 MiB'],
  [
    'an xz dictionary',
    bytes('fd377a585a00 0004 e6d6b446', '0200 2101 28 000000 00000000'),
    '\0',
    0,
    'past the limit of 64 MiB',
  ],
] as const)(
  '%s past the limit: refused after reading no more than it',
  async ([, start, filler, most, message]) => {
    const chunk = Buffer.from(filler.repeat(CHUNK_BYTES / filler.length), 'latin1');
    function* endless() {
      yield start;
      for (let pulled = 0; pulled < most + 2 * CHUNK_BYTES; pulled += chunk.length) yield chunk;
      throw new Error('read on past the limit');
    }
    await expect(read(endless())).rejects.toThrow(message);
  },
);

test('a bomb is refused as it unpacks, and so are layers without end', async () => {
  const member = gzipSync(Buffer.alloc(2 ** 22, 'x'));
  await expect(read(bytes(...Array(1000).fill(member)))).rejects.toThrow('limit of 4 MiB');
  const layered = Array.from({ length: LIMITS.layers }).reduce<Buffer>(
    (inner) => gzipSync(inner),
    pcap([FRAME]),
  );
  expect((await read(layered)).flows).toEqual([V4_FLOW]);
  await expect(read(gzipSync(layered))).rejects.toThrow('more than 4 times');
});

test('a packet and a line just inside their limits are read', async () => {
  const packet = Buffer.concat([FRAME], LIMITS.packetBytes);
  expect((await read(pcap([packet]))).flows).toEqual([V4_FLOW]);
  const row = '10.0.0.1,'.padEnd(LIMITS.lineBytes, 'x');
  expect((await read(`src,note\n${row}\n`)).rows).toHaveLength(1);
});

test('the rows before a refusal are handed on', async () => {
  const batches = readBatches([bytes(pcap([FRAME, FRAME]), 'ff'.repeat(16))]);
  expect((await batches.next()).value.length).toBe(2);
  await expect(batches.next()).rejects.toThrow('input: the packet at byte 164 claims 4,294,967,295 bytes');
});
