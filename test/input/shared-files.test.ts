import { createReadStream, existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import type { InputSource } from '../../src/input/options.js';
import { readBatches } from '../../src/input/read-batches.js';
import { needShared, sharedPath } from '../support/needs.js';
import { jsonLines, runCli } from '../support/processes.js';
import { pieces } from './reading.js';

const TABLES = ['expected/totals.tsv', 'expected/flow-totals.tsv'];
const SMALL_BYTES = 50_000;

/** Packets of each family and IP bytes, by file. */
const EXPECTED = new Map(
  TABLES.map(sharedPath)
    .filter(existsSync)
    .flatMap((path) => readFileSync(path, 'utf8').trim().split('\n').slice(1))
    .map((line) => line.split('\t'))
    .map(([file, ...totals]) => [file, totals.slice(0, 3).map(Number)]),
);

async function totalsOf(source: InputSource) {
  const totals = [0, 0, 0];
  for await (const { length, family, packets, bytes } of readBatches([source])) {
    for (let row = 0; row < length; row++) {
      if (family[row] === 0) continue;
      totals[family[row] === 4 ? 0 : 1] += packets[row];
      totals[2] += bytes[row];
    }
  }
  return totals;
}

test('the tables of totals are there', (context) => {
  for (const table of TABLES) needShared(context, table);
  expect(EXPECTED.size).toBeGreaterThanOrEqual(70);
});

test.for([...EXPECTED])(
  '%s gives its totals, as a file, as a stream and in pieces',
  async ([file, totals]) => {
    const path = sharedPath(file);
    expect(await totalsOf(path)).toEqual(totals);
    expect(await totalsOf(createReadStream(path))).toEqual(totals);
    const bytes = readFileSync(path);
    expect(await totalsOf(pieces(bytes, bytes.length < SMALL_BYTES ? 7 : 4999))).toEqual(totals);
  },
);

test.for(['traces/dns-nsd-live.pcap', 'flows/zeek-conn-internet-host-2024-04-19.log.gz'])(
  '%s on standard input makes one stream with a file',
  async (file, context) => {
    const other = 'formats/pcpp-many_interfaces-1.pcapng';
    const args = ['analyze', '-', needShared(context, other), '--unit', 'bytes', '--format', 'json'];
    const { stdout, stderr } = await runCli(args, readFileSync(needShared(context, file)));
    const [ipv4, ipv6, total] = EXPECTED.get(file)!.map((count, at) => count + EXPECTED.get(other)![at]);
    expect(jsonLines(stdout)).toMatchObject([{ total, packets: { ipv4, ipv6 } }]);
    expect(stderr).toBe('');
  },
);
