import { closeSync, openSync, readSync } from 'node:fs';

const MAX_SETTINGS_BYTES = 4e6;

/** UTF-8, or the UTF-16 that spreadsheets and PowerShell save. The decoder drops a byte order mark. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

/** The limit is on what is read, since a pipe has no size to ask for. The caller names the file in any error. */
export function readSettingsFile(path: string): string {
  const bytes = Buffer.allocUnsafe(MAX_SETTINGS_BYTES + 1);
  const file = openSync(path, 'r');
  try {
    for (let size = 0; size < bytes.length;) {
      const read = readSync(file, bytes, size, bytes.length - size, null);
      if (read === 0) return decodeText(bytes.subarray(0, size));
      size += read;
    }
  } finally {
    closeSync(file);
  }
  throw new Error(`it is over the limit of ${MAX_SETTINGS_BYTES / 1e6} MB`);
}
