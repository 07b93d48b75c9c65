import { accessSync, closeSync, constants, fstatSync, openSync, read, statSync, type Stats } from 'node:fs';
import type { Readable } from 'node:stream';
import { messageOf, RhhhError } from '../hierarchy/errors.js';
import type { InputSource } from './options.js';

export interface CheckedSource {
  readonly name: string;
  /** Unknown for a pipe. */
  readonly size?: number;
  /** Opens the source. Its chunks end early, and quietly, when the signal is aborted. */
  chunks(signal: AbortSignal): AsyncIterable<Uint8Array>;
}

const STDIN = 0;
const CHUNK_BYTES = 2 ** 20;
const REFUSALS: Record<string, string> = {
  ENOENT: 'there is no such file. Check the path.',
  ENOTDIR: 'there is no such file. Check the path.',
  EACCES: 'you may not read it. Check its permissions.',
};

function readInto(fd: number, buffer: Buffer): Promise<Buffer | Error> {
  return new Promise((resolve) =>
    read(fd, buffer, 0, buffer.length, null, (error, length) => resolve(error ?? buffer.subarray(0, length))),
  );
}

/** One buffer is filled on another thread while the other is parsed. */
async function* fileChunks(path: string | undefined, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const fd = path === undefined ? STDIN : openSync(path, 'r');
  const buffers = [Buffer.allocUnsafeSlow(CHUNK_BYTES), Buffer.allocUnsafeSlow(CHUNK_BYTES)];
  let reading = readInto(fd, buffers[0]);
  try {
    for (let turn = 1; ; turn ^= 1) {
      const chunk = await reading;
      if (chunk instanceof Error) throw new RhhhError(`reading failed: ${chunk.message}`);
      if (chunk.length === 0 || signal.aborted) return;
      reading = readInto(fd, buffers[turn]);
      yield chunk;
    }
  } finally {
    await reading;
    if (fd !== STDIN) closeSync(fd);
  }
}

async function* untilAborted(
  source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const chunks = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  let wake = (): void => undefined;
  const onAbort = (): void => wake();
  signal.addEventListener('abort', onAbort);
  try {
    while (!signal.aborted) {
      const next = await new Promise<IteratorResult<Uint8Array | string> | undefined>((resolve, reject) => {
        wake = () => resolve(undefined);
        Promise.resolve(chunks.next()).then(resolve, reject);
      });
      if (!next || next.done) return;
      yield typeof next.value === 'string' ? Buffer.from(next.value) : next.value;
    }
  } finally {
    signal.removeEventListener('abort', onAbort);
    (source as Partial<Readable>).destroy?.();
    // Not awaited: it queues behind a read that may never end.
    Promise.resolve(chunks.return?.()).catch(() => undefined);
  }
}

/** As a socket, a named pipe is polled. A blocking read could not be interrupted, and would keep the process alive. */
async function* pipeChunks(path: string, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const { Socket } = await import('node:net');
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  yield* untilAborted(new Socket({ fd, readable: true, writable: false }), signal);
}

function statReadable(path: string): Stats {
  try {
    accessSync(path, constants.R_OK);
    return statSync(path);
  } catch (error) {
    const reason = REFUSALS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new RhhhError(`Cannot read ${path}: ${reason}`);
  }
}

function checkStandardInput(): CheckedSource {
  const name = 'standard input';
  const stats = fstatSync(STDIN);
  if (stats.isFile()) return { name, size: stats.size, chunks: (signal) => fileChunks(undefined, signal) };
  return { name, chunks: (signal) => untilAborted(process.stdin, signal) };
}

/** Refuses at once a path that cannot be read. Nothing is opened yet. */
export function checkSource(source: InputSource): CheckedSource {
  if (source instanceof Uint8Array)
    return { name: 'input', size: source.length, chunks: (signal) => untilAborted([source], signal) };
  if (typeof source !== 'string') return { name: 'input', chunks: (signal) => untilAborted(source, signal) };
  if (source === '-' || source === '/dev/stdin') return checkStandardInput();
  const stats = statReadable(source);
  if (stats.isDirectory())
    throw new RhhhError(`${source} is a folder. Name the files in it: ${source.replace(/\/$/, '')}/*`);
  if (stats.isFIFO()) return { name: source, chunks: (signal) => pipeChunks(source, signal) };
  return {
    name: source,
    size: stats.isFile() ? stats.size : undefined,
    chunks: (signal) => fileChunks(source, signal),
  };
}
