import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { needShared } from '../support/needs.js';
import { jsonLines, runCli, scratchFolder } from '../support/processes.js';

const evaluate = (words: string, ...more: string[]) => runCli(['evaluate', ...words.split(' '), ...more]);

test('it runs every algorithm at every length and ε, and exact is perfect', async () => {
  const { stdout } = await evaluate(
    '--algorithm exact,rhhh:10 --by dst --packets 2k,20k --epsilon 0.1%,1% --flows 2000 --format json',
  );
  const results = jsonLines(stdout);
  expect(results.map(({ algorithm, packets, epsilon }) => [packets, algorithm, epsilon])).toEqual(
    [2000, 20_000].flatMap((packets) =>
      ['exact', 'rhhh:10'].flatMap((name) => [
        [packets, name, 0.001],
        [packets, name, 0.01],
      ]),
    ),
  );
  expect(results[0]).toMatchObject({
    seeds: 3,
    precision: 1,
    recall: 1,
    accuracyErrors: 0,
    coverageErrors: 0,
    spread: { recall: { sd: 0 } },
  });
  expect(results[2].accuracyErrors).toBeGreaterThan(0.5);
  expect(results[2].spread.outputSize.sd).toBeGreaterThan(0);
});

test('on a file, the exact size is that of the right answer', async (context) => {
  const expected = jsonLines(
    readFileSync(needShared(context, 'expected/libtrace-wan-2010.ndjson'), 'utf8'),
  )[4];
  const trace = needShared(context, 'traces/libtrace-wan-2010.pcap');
  const { stdout } = await evaluate(
    '--algorithm mst --threshold 1% --rule paper --seeds 1 --format json',
    trace,
  );
  expect(jsonLines(stdout)).toMatchObject([
    { packets: 10_000, exactSize: expected.hitters.length, coverageErrors: 0, accuracyErrors: 0 },
  ]);
});

test("the page has plots, loads nothing, and keeps a file's name as text", async (context) => {
  const folder = scratchFolder();
  const [trace, page] = [join(folder, '<script>.pcap'), join(folder, 'plots.html')];
  copyFileSync(needShared(context, 'traces/libtrace-wan-2010.pcap'), trace);
  expect((await evaluate('--by src --packets 1k,1M --seeds 2 --output', page, trace)).status).toBe(0);
  const html = readFileSync(page, 'utf8');
  expect(html.match(/<svg/g)).toHaveLength(10);
  expect(html).toContain('&#60;script&#62;.pcap');
  expect(html).not.toMatch(/<script|src=|href=|NaN|undefined/);
});

test("every paper's figures can be drawn", async () => {
  const { stdout, status } = await evaluate(
    '--figures 2003,2004,2017 --packets 300 --flows 100 --seeds 1 --format json',
  );
  expect([status, new Set(jsonLines(stdout).map(({ experiment }) => experiment)).size]).toEqual([0, 15]);
});

test.each([
  ['--algorithm strategy-1', /strategy-1 counts one dimension.*Use --algorithm exact/],
  ['--algorithm rhh', /no algorithm "rhh"/],
  ['--threshold 5kpps', /as a share/],
  ['--figures 2017 --by dst', /cannot be used with/],
])('%s is refused', async (words, message) => {
  expect(await evaluate(words)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});
