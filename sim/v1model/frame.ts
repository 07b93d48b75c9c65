import type { Batch } from '../../src/hierarchy/batch.js';

const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const MPLS_TYPES = [0x8847, 0x8848];
const IP_TYPES = [0x0800, 0x86dd];
const MAX_TAGS = 2;
const MAX_LABELS = 4;

/** Where a frame's IP header would start, if it says that it has one. */
function ipOffset(frame: Buffer): number | undefined {
  let at = 14;
  if (frame.length < at) return undefined;
  for (let tags = 0; VLAN_TYPES.includes(frame.readUInt16BE(at - 2)); tags++) {
    if (tags === MAX_TAGS || frame.length < (at += 4)) return undefined;
  }
  const ethertype = frame.readUInt16BE(at - 2);
  if (!MPLS_TYPES.includes(ethertype)) return IP_TYPES.includes(ethertype) ? at : undefined;
  for (let labels = 0; labels < MAX_LABELS && (at += 4) <= frame.length; labels++) {
    if (frame[at - 2] & 1) return at;
  }
  return undefined;
}

/** Fills a row as p4/v1model/frame.p4 parses the frame. */
export function parseFrame(bytes: Uint8Array, batch: Batch, row: number): void {
  const frame = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const ip = ipOffset(frame) ?? frame.length;
  const version = frame[ip] >> 4;
  batch.packets[row] = 1;
  if (version === 4 && ip + 20 <= frame.length) {
    batch.family[row] = 4;
    batch.bytes[row] = frame.readUInt16BE(ip + 2);
    batch.src[0][row] = frame.readInt32BE(ip + 12);
    batch.dst[0][row] = frame.readInt32BE(ip + 16);
  } else if (version === 6 && ip + 40 <= frame.length) {
    batch.family[row] = 6;
    batch.bytes[row] = frame.readUInt16BE(ip + 4) + 40;
    for (let word = 0; word < 4; word++) {
      batch.src[word][row] = frame.readInt32BE(ip + 8 + 4 * word);
      batch.dst[word][row] = frame.readInt32BE(ip + 24 + 4 * word);
    }
  } else {
    batch.family[row] = batch.bytes[row] = 0;
  }
}
