import {
  spawn,
  type ChildProcessWithoutNullStreams,
  type SpawnOptionsWithoutStdio,
} from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { ROOT } from './needs.js';

export const CLI = join(ROOT, 'dist/src/cli/main.js');

export interface Running {
  child: ChildProcessWithoutNullStreams;
  stdout: string;
  stderr: string;
  /** The exit status, or null after a signal. */
  exited: Promise<number | null>;
}

/** Starts a program that is killed when the test ends. */
export function start(program: string, args: string[], options: SpawnOptionsWithoutStdio = {}): Running {
  const child = spawn(program, args, options);
  const exited = new Promise<number | null>((resolve) => child.on('close', resolve));
  const running = { child, stdout: '', stderr: '', exited };
  child.stdout.setEncoding('utf8').on('data', (text) => (running.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (running.stderr += text));
  child.on('error', (error) => (running.stderr += error.message));
  child.stdin.on('error', () => {}); // A program may exit without reading its input.
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return running;
}

export const startCli = (args: string[], options?: SpawnOptionsWithoutStdio) =>
  start(process.execPath, [CLI, ...args], options);

/** Runs the built command line to its end. */
export async function runCli(
  args: string[],
  input?: Uint8Array | string,
  options?: SpawnOptionsWithoutStdio,
) {
  const running = startCli(args, options);
  running.child.stdin.end(input);
  const status = await running.exited;
  return { status, stdout: running.stdout, stderr: running.stderr };
}

/** The complete lines of `--format json` output. */
export const jsonLines = (text: string): any[] =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** Polls until `probe` gives something truthy. The deadline only keeps a broken test from hanging. */
export async function until<T>(what: string, probe: () => T | Promise<T>, deadlineMs = 90_000) {
  for (const began = Date.now(); Date.now() - began < deadlineMs; await sleep(25)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

/** A folder that is removed when the test ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'rhhh-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A loopback port that was free a moment ago. */
export async function freePort(): Promise<number> {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}
