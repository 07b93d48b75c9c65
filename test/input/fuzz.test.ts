import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RhhhError } from '../../src/hierarchy/errors.js';
import type { InputSource, ReadOptions } from '../../src/input/options.js';
import { needProgram } from '../support/needs.js';
import { pcap } from './captures.js';
import { captureOf, LINK_CASES, TUNNEL_CASES } from './frames.js';
import { AWS_HEADER, AWS_NO_DATA, AWS_ROW, lines, TWO_WAY_LOGS, WIRESHARK } from './logs.js';
import { pieces, read } from './reading.js';

// For a long run: FUZZ_SECONDS=200 FUZZ_SEED=7 npx vitest run test/input/fuzz.test.ts. The time is for each test.
const SECONDS = Number(process.env.FUZZ_SECONDS ?? 0);
const SEED = Number(process.env.FUZZ_SEED ?? 1);
const TIMEOUT_MS = 1000 * (SECONDS + 300);
/** Above the largest window that a compressed file may ask for, and far below what a 32-bit length could. */
const MOST_GROWTH_BYTES = 300e6;

const FRAMES = [...LINK_CASES, ...TUNNEL_CASES];
const CAPTURES = [
  captureOf(LINK_CASES),
  captureOf(TUNNEL_CASES),
  ...FRAMES.map(([, link, frame], at) => pcap([frame, frame], { link, littleEndian: at % 4 > 0 })),
];
const LOGS = [
  ...Object.values(TWO_WAY_LOGS),
  WIRESHARK,
  lines(AWS_HEADER, AWS_ROW, AWS_NO_DATA),
  lines(
    'ip.src,ip.dst,ip.len,frame.time',
    '10.0.0.1,10.0.0.3,10.0.0.2,10.0.0.4,56,28,Mar 14, 2024 10:00:00.25 UTC',
  ),
  lines('date;time;src;dst;bytes;sampling rate', '14/03/2024;1:00 PM;167772161;0x0a000002;1.234;1:100'),
].map((text) => Buffer.from(text));

const WORDS = [
  '\xff\xff\xff\xff',
  '\xff\xff\xff\x7f',
  '\0\0\0\0',
  '\0\0\0\x01',
  '\x0a\x0d\x0d\x0a',
  '\x81\0',
  '\x88\x47',
];
const TEXTS = [
  ...'"\',;\t |\n\r#{}[]:\\-./',
  '""',
  '\r\n',
  '::',
  '1e999',
  '9'.repeat(40),
  '#fields\t',
  '{"data":[{',
];
const edit = fc.record({
  kind: fc.constantFrom('overwrite', 'overwrite', 'insert', 'delete', 'repeat', 'cut'),
  place: fc.noBias(fc.nat(1e6)),
  length: fc.integer({ min: 1, max: 40 }),
  bytes: fc.oneof(
    fc.uint8Array({ minLength: 1, maxLength: 2 }),
    fc.constantFrom(...WORDS, ...TEXTS).map((text) => Buffer.from(text, 'latin1')),
  ),
});
type Edit = typeof edit extends fc.Arbitrary<infer T> ? T : never;

function apply(file: Buffer, { kind, place, length, bytes }: Edit) {
  const at = place % (file.length + 1);
  const added = {
    overwrite: [bytes],
    insert: [bytes],
    delete: [],
    cut: [],
    repeat: Array(length).fill(file.subarray(at, at + length)),
  };
  const removed = { overwrite: bytes.length, insert: 0, delete: length, cut: Infinity, repeat: 0 };
  return Buffer.concat([file.subarray(0, at), ...added[kind], file.subarray(at + removed[kind])]);
}

/** The rows, or nothing if the input was refused with a message. Any other error is a crash. */
async function outcome(source: InputSource, options: ReadOptions) {
  const before = process.memoryUsage.rss();
  const result = await read(source, options).catch((error) => {
    if (!(error instanceof RhhhError)) throw error;
  });
  expect(process.memoryUsage.rss() - before).toBeLessThan(MOST_GROWTH_BYTES);
  const counts = result?.rows.flatMap(({ packets, bytes }) => [packets, bytes]) ?? [];
  expect(counts.filter((count) => !Number.isSafeInteger(count) || count < 0)).toEqual([]);
  return result?.rows;
}

async function fuzz(files: Buffer[], runs: number) {
  const choices = fc.record({
    inner: fc.boolean(),
    transport: fc.boolean(),
    dateOrder: fc.constant('dmy' as const),
    columns: fc.constantFrom(undefined, undefined, undefined, { src: 1, dst: 2 }, { bytes: 'bytes' }),
  });
  const inputs = [
    fc.noBias(fc.nat(files.length - 1)),
    fc.array(edit, { maxLength: 6 }),
    choices,
    fc.integer({ min: 5, max: 99 }),
  ] as const;
  let done = 0;
  const property = fc.asyncProperty(...inputs, async (index, edits, options, size) => {
    const file = edits.reduce(apply, files[index]);
    const [whole, pieced] = [await outcome(file, options), await outcome(pieces(file, size), options)];
    if (whole && pieced) expect(pieced).toEqual(whole);
    done++;
  });
  const length = SECONDS ? { numRuns: Infinity, interruptAfterTimeLimit: 1000 * SECONDS } : { numRuns: runs };
  await fc.assert(property, { seed: SEED, ...length });
  if (SECONDS) console.log(`${done} files`);
}

test('damaged captures are read the same in any pieces, or refused', () => fuzz(CAPTURES, 1500), TIMEOUT_MS);

test('so are damaged flow logs', () => fuzz(LOGS, 1500), TIMEOUT_MS);

test(
  'and damaged compression',
  (context) => {
    const inside = [CAPTURES[1], LOGS[0]];
    const packed = ['xz', 'zstd'].flatMap((name) =>
      inside.map((input) => execFileSync(needProgram(context, name), ['-c'], { input })),
    );
    const utf16 = Buffer.from(`\ufeff${WIRESHARK}`, 'utf16le');
    return fuzz([...packed, ...inside.map((file) => gzipSync(file)), utf16], 150);
  },
  TIMEOUT_MS,
);
