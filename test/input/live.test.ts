import { execFileSync } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { constants, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { describeProgress } from '../../src/cli/terminal/progress.js';
import type { ReadProgress } from '../../src/input/options.js';
import { readBatches } from '../../src/input/read-batches.js';
import { needProgram } from '../support/needs.js';
import { jsonLines, runCli, scratchFolder, startCli, until } from '../support/processes.js';
import { bytes, ethernet, pcap, V4 } from './captures.js';

const data = ethernet('0800', V4);
const at = (...times: number[]) => pcap(times.map((seconds) => ({ data, seconds })));
const EACH_SECOND = ['--epoch', '1s', '--format', 'json'];
const epochs = (stdout: string) =>
  jsonLines(stdout).map(({ start, total }) => [Date.parse(start) / 1000, total]);

test.for([
  ['a capture', bytes(at(1), '0102')],
  ['gzip', gzipSync(bytes(at(1), '0102'), { finishFlush: constants.Z_SYNC_FLUSH })],
  ['a table', Buffer.from('src,dst,packets\n10.0.0.1,10.0.0.2,5\n10.0.0.1,10.0.0.2,1')],
  ['JSON', Buffer.from('{"src":"10.0.0.1"}\n{"src":')],
] as const)('%s yields without waiting, and a signal ends its silence without a word', async ([, start]) => {
  const [pipe, stop, warnings] = [new PassThrough(), new AbortController(), [] as string[]];
  const batches = readBatches([pipe], { signal: stop.signal, onWarning: (text) => warnings.push(text) });
  pipe.write(start);
  expect((await batches.next()).value.length).toBe(1);
  const next = batches.next();
  setImmediate(() => stop.abort());
  expect(await next).toEqual({ done: true, value: undefined });
  expect(warnings).toEqual([]);
  expect(pipe.destroyed).toBe(true);
});

test.for(['standard input', 'a named pipe'])(
  '%s prints each epoch as it ends, and the last at Ctrl-C',
  async (kind, context) => {
    const path = kind === 'standard input' ? '-' : join(scratchFolder(), 'pipe');
    if (path !== '-') execFileSync(needProgram(context, 'mkfifo'), [path]);
    const running = startCli(['analyze', path, ...EACH_SECOND]);
    const pipe = path === '-' ? running.child.stdin : createWriteStream(path);
    pipe.write(at(10, 10, 11));
    await until('the first epoch', () => epochs(running.stdout).length === 1);
    running.child.kill('SIGINT');
    expect(await running.exited).toBe(0);
    expect(epochs(running.stdout)).toEqual([
      [10, 2],
      [11, 1],
    ]);
    pipe.destroy();
  },
);

test('a clock that jumps back, or ten years ahead, prints no empty epochs', async () => {
  const later = 1000 + 10 * 365 * 86_400;
  const { stdout } = await runCli(['analyze', '-', ...EACH_SECOND], at(1000, 5, 1001, later));
  expect(epochs(stdout)).toEqual([
    [1000, 2],
    [1001, 1],
    [later, 1],
  ]);
});

test('a path that cannot be read is refused before anything is', () => {
  const folder = scratchFolder();
  expect(() => readBatches([at(1), join(folder, 'absent.pcap')])).toThrow(
    'absent.pcap: there is no such file',
  );
  expect(() => readBatches(folder)).toThrow('is a folder');
});

test('--columns takes pairs or a list of roles, and a mistake in it is wrong usage', async () => {
  const run = (columns: string) =>
    runCli(['analyze', '-', '--columns', columns, '--format', 'json'], '7 10.0.0.1 x 10.0.0.2\n');
  for (const columns of ['packets=1,src=2,dst=4', 'packets,src,-,dst'])
    expect(jsonLines((await run(columns)).stdout)).toMatchObject([
      { total: 7, hitters: [{ src: '10.0.0.1/32', dst: '10.0.0.2/32' }] },
    ]);
  expect(await run('source=2')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('The roles are src, dst'),
  });
});

test('progress counts stored bytes over all sources, and gives the time left where it can', async () => {
  const sources = [at(1, 2), gzipSync(at(3))];
  const seen: ReadProgress[] = [];
  for await (const batch of readBatches(sources, { onProgress: (progress) => seen.push(progress) }))
    expect(batch.length).toBeGreaterThan(0);
  const size = sources[0].length + sources[1].length;
  expect(seen.at(-1)).toEqual({ bytesRead: size, bytesTotal: size, rows: 2 });
  expect(describeProgress({ bytesRead: 3e8, bytesTotal: 12e8, rows: 4e6 }, 2000)).toBe(
    '25% of 1.20 GB, 150 MB/s, 4.00M records, 6 s left',
  );
  expect(describeProgress({ bytesRead: 3e8, rows: 4e6 }, 2000)).toBe('300 MB, 150 MB/s, 4.00M records');
});
