import { expect, test } from 'vitest';
import { jsonLines, runCli } from '../support/processes.js';

const run = async (words: string) =>
  jsonLines((await runCli([...words.split(' '), '--format', 'json'])).stdout)[0];

test.each(['5%', '2%', '1%'])(
  'at %s the planned epoch is within a quarter of the one found by trial',
  async (threshold) => {
    const planned = await run(`plan --rate 1Mpps --threshold ${threshold}`);
    const tried = await run(`evaluate --shortest --flows 20000 --seeds 2 --threshold ${threshold}`);
    expect(Math.abs(planned.epochMs / (tried.packets / 1000) - 1)).toBeLessThan(0.25);
    expect(Math.min(tried.precision, tried.recall)).toBeGreaterThan(0.7);
  },
);

test('the planned epoch is enough at a width of which a report reads only some cells', async () => {
  const { packets } = await run('plan --rate 1Mpps --threshold 0.2%');
  const tried = await run(`evaluate --algorithm rhhh --seeds 2 --threshold 0.2% --packets ${packets}`);
  expect(tried.confident).toBe(1);
});

test('memory is that of two rows in two banks', async () => {
  // Four nodes in each family; a cell has 16 bytes for IPv4 and 40 for IPv6.
  expect(await run('plan --rate 1M --by dst')).toMatchObject({
    width: 512,
    nodes: 8,
    memoryBytes: 4 * 512 * 4 * (16 + 40),
    fits: true,
  });
});

test('a threshold that is a rate is a share of the link', async () => {
  expect(await run('plan --rate 5.6Gbps --threshold 1kpps')).toEqual(
    await run('plan --rate 1Mpps --threshold 0.1%'),
  );
});

test('what does not fit is still planned, with what would', async () => {
  expect(await run('plan --rate 1Mpps --threshold 0.01%')).toMatchObject({
    width: 131_072,
    fits: false,
    notes: [expect.stringContaining('--width')],
  });
});
