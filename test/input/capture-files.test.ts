import { describe, expect, test } from 'vitest';
import { bytes, ethernet, ip, pcap, pcapng, V4, V4_FLOW, V6, V6_FLOW } from './captures.js';
import { pieces, read } from './reading.js';

const [FRAME, FRAME6] = [ethernet('0800', V4), ethernet('86dd', V6)];
const SECONDS = 1_767_225_599;

describe.each([true, false])('little-endian: %s', (littleEndian) => {
  test.each([
    ['microseconds', 0xa1b2c3d4, 999_999],
    ['nanoseconds', 0xa1b23c4d, 999_999_999],
    ["Kuznetzov's longer records", 0xa1b2cd34, 999_999],
  ])('pcap with %s keeps the last instant of a second inside it', async (_, magic, fraction) => {
    const packets = [FRAME, FRAME6].map((data) => ({ data, seconds: SECONDS, fraction }));
    const { flows, rows } = await read(pcap(packets, { magic, littleEndian }));
    expect(flows).toEqual([V4_FLOW, V6_FLOW]);
    expect(rows.map(({ time }) => time)).toEqual([1_767_225_599_999.999, 1_767_225_599_999.999]);
  });

  test('pcapng interfaces have their own links and clocks', async () => {
    const { section, link, option, packet, obsolete, simple, block } = pcapng(littleEndian);
    const offset = Buffer.alloc(8);
    new DataView(offset.buffer, offset.byteOffset).setBigInt64(0, -100n, littleEndian);
    const capture = bytes(
      section,
      link(1),
      link(101, option(2, '657468'), option(9, '09')),
      block(0x40000bad, '00'.repeat(9001)),
      link(101, option(9, '8a'), option(14, offset)),
      packet(0, 1_500_000n, FRAME),
      packet(1, BigInt(SECONDS) * 10n ** 9n + 999_999_999n, V6),
      obsolete(2, 1024n * 200n + 512n, V4),
      simple(FRAME6),
    );
    for (const source of [capture, pieces(capture, 7)]) {
      const { flows, rows, warnings } = await read(source);
      expect(flows).toEqual([V4_FLOW, V6_FLOW, V4_FLOW, V6_FLOW]);
      expect(rows.map(({ time }) => time)).toEqual([1500, 1_767_225_599_999.999, 100_500, NaN]);
      expect(warnings).toEqual([]);
    }
  });
});

test('captures of every kind can be joined with cat', async () => {
  const [little, big] = [pcapng(true), pcapng(false)];
  const joined = bytes(
    pcap([FRAME]),
    pcap([V6], { link: 101, littleEndian: false }),
    ...[little.section, little.link(1), little.packet(0, 0n, FRAME)],
    ...[big.section, big.link(101), big.packet(0, 0n, V6)],
    pcap([FRAME]),
  );
  for (const source of [joined, pieces(joined, 7)])
    expect(await read(source)).toMatchObject({
      flows: [V4_FLOW, V6_FLOW, V4_FLOW, V6_FLOW, V4_FLOW],
      warnings: [],
    });
});

test('a capture cut anywhere in its last packet gives the others and a warning', async () => {
  const { section, link, packet } = pcapng();
  const last = packet(0, 0n, FRAME);
  for (const [capture, lastLength] of [
    [pcap([FRAME6, FRAME]), 16 + FRAME.length],
    [bytes(section, link(1), packet(0, 0n, FRAME6), last), last.length],
  ] as const) {
    for (let cut = 1; cut < lastLength; cut++) {
      const result = await read(capture.subarray(0, -cut));
      expect(result).toMatchObject({ flows: [V6_FLOW], warnings: [expect.stringContaining('cut short')] });
    }
    await expect(read(capture.subarray(0, 20))).rejects.toThrow('inside its file header');
  }
});

describe('lengths', () => {
  const bytesOf = async (capture: Buffer) => (await read(capture)).rows.map((row) => row.bytes);
  const offloaded = ethernet('0800', Buffer.from(V4).fill(0, 2, 4));

  test('a snapped packet counts its true length', async () => {
    const whole = ethernet('0800', ip('10.0.0.1', '10.0.0.2', 17, '00'.repeat(1480)));
    for (const minor of [4, 2])
      expect(await bytesOf(pcap([{ data: whole.subarray(0, 34), wireLength: 1514 }], { minor }))).toEqual([
        1500,
      ]);
  });

  test('an IP length of 0 falls back on the wire, less any frame check sequence', async () => {
    const jumbo = ethernet('86dd', Buffer.from(V6).fill(0, 4, 6));
    const packets = [offloaded, jumbo].map((data) => ({ data, wireLength: 80_014 }));
    expect(await bytesOf(pcap(packets))).toEqual([80_000, 80_000]);
    expect(await bytesOf(pcap(packets, { link: 0x24000001 }))).toEqual([79_996, 79_996]);
  });

  test('an IPv6 packet with nothing in it is not taken for offload', async () => {
    expect(await bytesOf(pcap([ethernet('86dd', ip('::1', '::2', 59, ''), '00'.repeat(6))]))).toEqual([40]);
  });

  test('a damaged or cut IP header is other, and is reported', async () => {
    const damaged = [
      FRAME.subarray(0, 30),
      Buffer.from(FRAME).fill(0x43, 14, 15),
      Buffer.from(FRAME).fill(19, 17, 18),
    ];
    expect(await read(pcap(damaged))).toMatchObject({
      flows: ['other', 'other', 'other'],
      warnings: ['input: 3 packets with a damaged or cut IP header counted as other.'],
    });
  });
});

test('a packet of an interface that was never described is refused', async () => {
  const { section, link, packet } = pcapng();
  await expect(read(bytes(section, link(1), packet(1, 0n, FRAME)))).rejects.toThrow(
    /byte 48 names interface 1/,
  );
});
