import type { ByteWindow } from '../byte-window.js';

/** UTF-16 as UTF-8. Without a byte-order mark, the zero half of the first character shows the order. */
export async function* fromUtf16(window: ByteWindow): AsyncGenerator<Uint8Array> {
  const first = window.bytes[window.at];
  const isBigEndian = first === 0xfe || first === 0;
  const decoder = new TextDecoder(isBigEndian ? 'utf-16be' : 'utf-16le');
  for await (const chunk of window.rest()) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}
