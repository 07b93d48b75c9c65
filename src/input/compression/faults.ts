import { messageOf, RhhhError } from '../../hierarchy/errors.js';
import type { ByteWindow } from '../byte-window.js';
import type { ParserOptions } from '../parser.js';

/** The stream ended inside a structure. What came before it still counts. */
export class CutShort extends Error {}

/** The next bytes, which last until the window is next used. */
export async function takeWhole(window: ByteWindow, length: number): Promise<Buffer> {
  if (!(await window.need(length))) throw new CutShort();
  return window.take(length);
}

export function warnCutShort(format: string, { onWarning, signal }: ParserOptions): void {
  if (!signal?.aborted) onWarning(`the ${format} data is cut short. What comes before the cut is counted.`);
}

export function warnTrailingBytes(format: string, { onWarning }: ParserOptions): void {
  onWarning(`the bytes after the end of the ${format} data are left out.`);
}

export function damaged(format: string, cause: unknown): RhhhError {
  if (cause instanceof RhhhError) return cause;
  return new RhhhError(`the ${format} data is damaged (${messageOf(cause)}). Copy the file again.`);
}
