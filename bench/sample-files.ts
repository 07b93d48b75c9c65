import { closeSync, openSync, writeSync } from 'node:fs';
import { Traffic } from '../sim/scenarios/traffic.js';
import { formatAddress } from '../src/hierarchy/address.js';
import type { AddressColumns, Batch, Family } from '../src/hierarchy/batch.js';

function writePieces(path: string, pieces: Iterable<Uint8Array>): void {
  const fd = openSync(path, 'w');
  for (const piece of pieces) writeSync(fd, piece);
  closeSync(fd);
}

function addressText({ family }: Batch, columns: AddressColumns, row: number): string {
  const word = columns[0][row];
  if (family[row] === 4) return `${word >>> 24}.${(word >>> 16) & 255}.${(word >>> 8) & 255}.${word & 255}`;
  return formatAddress({
    family: family[row] as Family,
    words: Int32Array.from(columns, (words) => words[row]),
  });
}

function* flowRows(rows: number, flows: number): Generator<Uint8Array> {
  yield Buffer.from('time,src,dst,packets,bytes\n');
  for (const batch of new Traffic({ flows }).batches(rows)) {
    let text = '';
    for (let row = 0; row < batch.length; row++) {
      const packets = 1 + ((row * 7) % 20);
      const addresses = `${addressText(batch, batch.src, row)},${addressText(batch, batch.dst, row)}`;
      text += `${Math.floor(batch.time[row] / 1000)},${addresses},${packets},${packets * batch.bytes[row]}\n`;
    }
    yield Buffer.from(text, 'latin1');
  }
}

/** Records of 1 to 20 packets, between the generator's background addresses. */
export function writeFlowLog(path: string, rows: number, flows: number): void {
  writePieces(path, flowRows(rows, flows));
}

function* spoofedPackets(packets: number): Generator<Uint8Array> {
  yield Buffer.from('d4c3b2a1020004000000000000000000ffff000065000000', 'hex');
  const record = Buffer.from(
    '00b9556900000000140000002800000045000028000000004006000000000000c6336407',
    'hex',
  );
  const piece = Buffer.alloc(record.length * 10_000, record);
  for (let packet = 0; packet < packets; yield piece) {
    // Multiplying by an odd number repeats no address.
    for (let at = 28; at < piece.length; at += record.length)
      piece.writeInt32BE(Math.imul(packet++, 0x9e3779b1), at);
  }
}

/** A raw-IP capture in which every packet has a source of its own. */
export function writeSpoofedCapture(path: string, packets: number): void {
  writePieces(path, spoofedPackets(packets));
}
