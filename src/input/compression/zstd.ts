import { Decompress } from 'fzstd';
import xxhash from 'xxhash-wasm';
import { RhhhError } from '../../hierarchy/errors.js';
import type { ByteWindow } from '../byte-window.js';
import { formatLimit, LIMITS } from '../limits.js';
import type { ParserOptions } from '../parser.js';
import { CutShort, damaged, takeWhole, warnCutShort, warnTrailingBytes } from './faults.js';

// The framing of RFC 8878 is read here. fzstd alone would check no checksum, allocate any window that a header
// asks for, and inflate all of a chunk at once.
const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const [SINGLE_SEGMENT, HAS_CHECKSUM] = [0x20, 0x04];
const RLE_BLOCK = 1;
const MAX_BLOCK_BYTES = 2 ** 17;

let hashing: ReturnType<typeof xxhash> | undefined;

const littleEndian = (bytes: Uint8Array): number => bytes.reduceRight((sum, byte) => sum * 256 + byte, 0);

async function readFrameHeader(window: ByteWindow): Promise<Buffer> {
  if (!(await window.need(5))) throw new CutShort();
  const flags = window.bytes[window.at + 4];
  const isSingle = (flags & SINGLE_SEGMENT) !== 0;
  const dictionaryAt = isSingle ? 5 : 6;
  const sizeAt = dictionaryAt + [0, 1, 2, 4][flags & 3];
  const header = Buffer.from(await takeWhole(window, sizeAt + [isSingle ? 1 : 0, 2, 4, 8][flags >> 6]));
  if (littleEndian(header.subarray(dictionaryAt, sizeAt)) !== 0)
    throw new RhhhError(
      'the zstd data needs a dictionary. Pipe it in: zstd -dc -D DICTIONARY FILE | rhhh analyze -',
    );
  const windowBytes = isSingle
    ? littleEndian(header.subarray(sizeAt))
    : 2 ** (10 + (header[5] >> 3)) * (1 + (header[5] & 7) / 8);
  if (windowBytes > LIMITS.zstdWindowBytes) {
    throw new RhhhError(
      `the zstd data needs a window past the limit of ${formatLimit(LIMITS.zstdWindowBytes)}. ` +
        'Pipe it in: zstd -dc --long=31 FILE | rhhh analyze -',
    );
  }
  return header;
}

async function* readFrame(window: ByteWindow): AsyncGenerator<Uint8Array> {
  let header = await readFrameHeader(window);
  const hash = header[4] & HAS_CHECKSUM ? (await (hashing ??= xxhash())).create64() : undefined;
  header[4] &= ~HAS_CHECKSUM;
  const output: Uint8Array[] = [];
  const decoder = new Decompress((bytes) => output.push(bytes));
  for (let isLast = false; !isLast; header = Buffer.alloc(0)) {
    if (!(await window.need(3))) throw new CutShort();
    const block = window.bytes.readUIntLE(window.at, 3);
    if (block >> 3 > MAX_BLOCK_BYTES) throw new Error('a block is too long');
    isLast = (block & 1) === 1;
    const length = 3 + (((block >> 1) & 3) === RLE_BLOCK ? 1 : block >> 3);
    decoder.push(Buffer.concat([header, await takeWhole(window, length)]), isLast);
    for (const bytes of output.splice(0)) {
      hash?.update(bytes);
      yield bytes;
    }
  }
  if (hash && (await takeWhole(window, 4)).readUInt32LE() !== Number(BigInt.asUintN(32, hash.digest())))
    throw new Error('its checksum is wrong');
}

async function skipFrame(window: ByteWindow): Promise<void> {
  for (let left = (await takeWhole(window, 8)).readUInt32LE(4); left > 0;)
    left -= (await takeWhole(window, Math.min(left, MAX_BLOCK_BYTES))).length;
}

export async function* unzstd(window: ByteWindow, options: ParserOptions): AsyncGenerator<Uint8Array> {
  try {
    while (await window.need(1)) {
      const magic = (await window.need(4)) ? window.view.getUint32(window.at, true) : 0;
      if (magic === FRAME_MAGIC) yield* readFrame(window);
      else if (magic >>> 4 === SKIPPABLE_MAGIC) await skipFrame(window);
      else return warnTrailingBytes('zstd', options);
    }
  } catch (error) {
    if (!(error instanceof CutShort)) throw damaged('zstd', error);
    warnCutShort('zstd', options);
  }
}
