import { formatAddress } from '../../src/hierarchy/address.js';
import type { AddressColumns, Family } from '../../src/hierarchy/batch.js';
import type { InputSource, ReadOptions } from '../../src/input/options.js';
import { readBatches } from '../../src/input/read-batches.js';

export interface Row {
  time: number;
  /** `other` for a row that is not IP. */
  src: string;
  dst: string;
  packets: number;
  bytes: number;
  proto: number;
  sport: number;
  dport: number;
  tcpFlags: number;
}

/** Everything that a source gives. Text stands for its own bytes, not for a path. */
export async function read(source: InputSource, options: ReadOptions = {}) {
  const [rows, warnings, notes] = [[] as Row[], [] as string[], [] as string[]];
  const listeners = {
    onWarning: (text: string) => warnings.push(text),
    onNote: (text: string) => notes.push(text),
  };
  const bytes = typeof source === 'string' ? Buffer.from(source) : source;
  for await (const batch of readBatches([bytes], { ...options, ...listeners })) {
    for (let row = 0; row < batch.length; row++) {
      const family = batch.family[row] as Family | 0;
      const address = (columns: AddressColumns) =>
        family ? formatAddress({ family, words: Int32Array.from(columns, (words) => words[row]) }) : 'other';
      const ifIp = (column: ArrayLike<number>) => (family ? column[row] : 0);
      rows.push({
        time: batch.time[row],
        src: address(batch.src),
        dst: address(batch.dst),
        packets: batch.packets[row],
        bytes: ifIp(batch.bytes),
        proto: ifIp(batch.proto),
        sport: ifIp(batch.sport),
        dport: ifIp(batch.dport),
        tcpFlags: ifIp(batch.tcpFlags),
      });
    }
  }
  /** Each row as `src>dst packets bytes`. */
  const flows = rows.map(({ src, dst, packets, bytes }) =>
    src === 'other' ? src : `${src}>${dst} ${packets} ${bytes}`,
  );
  return { rows, flows, warnings, notes };
}

/** Every piece is in the same memory, as a careless reader would find out. */
export function* pieces(bytes: Uint8Array, size: number) {
  const piece = Buffer.alloc(size);
  for (let at = 0; at < bytes.length; at += size) {
    const part = bytes.subarray(at, at + size);
    piece.fill(0xee).set(part);
    yield piece.subarray(0, part.length);
  }
}
