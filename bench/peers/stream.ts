import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pcapHeader, PcapWriter } from '../../sim/scenarios/pcap-writer.js';
import { Traffic } from '../../sim/scenarios/traffic.js';
import { BATCH_ROWS, createBatch, type Batch } from '../../src/hierarchy/batch.js';

const UDP = 17;
const BYTES = 100;

/** The peers read only IPv4, so this is the generated background without its IPv6. */
export function ipv4Batches(count: number): Batch[] {
  const batches = Array.from({ length: count }, () => createBatch());
  let filled = 0;
  for (const source of new Traffic().batches(Infinity)) {
    for (let row = 0; row < source.length; row++) {
      if (source.family[row] !== 4) continue;
      if (filled === count * BATCH_ROWS) return batches;
      const batch = batches[Math.floor(filled++ / BATCH_ROWS)];
      const at = batch.length++;
      batch.time[at] = source.time[row];
      batch.src[0][at] = source.src[0][row];
      batch.dst[0][at] = source.dst[0][row];
      batch.family[at] = 4;
      batch.packets[at] = 1;
      batch.bytes[at] = BYTES;
      batch.proto[at] = UDP;
    }
  }
  return batches;
}

const octets = (word: number): string =>
  `${word >>> 24} ${(word >>> 16) & 255} ${(word >>> 8) & 255} ${word & 255}`;

/** A line for each packet: the four bytes of its source, and of its destination if asked. */
export function writeOctets(file: string, batches: readonly Batch[], pairs: boolean): void {
  writeFileSync(file, '');
  for (const { src, dst, length } of batches) {
    const lines = Array.from({ length }, (_, row) =>
      pairs ? `${octets(src[0][row])} ${octets(dst[0][row])}\n` : `${octets(src[0][row])}\n`,
    );
    appendFileSync(file, lines.join(''));
  }
}

/** MVPipe reads the captures in `traces/` that `iptraces.txt` lists, both in its working folder. */
export function writeTraceFolder(folder: string, batches: readonly Batch[]): void {
  const file = join(folder, 'traces', 'stream.pcap');
  mkdirSync(join(folder, 'traces'), { recursive: true });
  writeFileSync(join(folder, 'iptraces.txt'), 'stream.pcap\n');
  writeFileSync(file, pcapHeader());
  const writer = new PcapWriter();
  for (const batch of batches) appendFileSync(file, writer.encode(batch));
}
