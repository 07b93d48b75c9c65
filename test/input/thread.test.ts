import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/hierarchy/errors.js';
import { readInThread } from '../../src/input/thread/read-in-thread.js';
import { scratchFolder } from '../support/processes.js';

/** Several turns of the ring, and several of the reader's looks at its messages. */
const ROWS = 1_000_000;

function file(text: string) {
  const path = join(scratchFolder(), 'flows.csv');
  writeFileSync(path, text);
  return path;
}

/** Row n is from address n. */
const numbered = () => `src,packets\n${Array.from({ length: ROWS }, (_, row) => `${row},1\n`).join('')}`;

test('a second thread gives every row in order, then its warnings and its refusal', async () => {
  const paths = [file(`${numbered()}nowhere,1\n`), file('src\n10.0.0.1\n')];
  const warnings: string[] = [];
  let [rows, misplaced] = [0, 0];
  const reading = async () => {
    const options = { columns: { packets: 'packets' }, onWarning: (text: string) => warnings.push(text) };
    for await (const { length, src } of readInThread(paths, options))
      for (let row = 0; row < length; row++) if (src[0][row] !== rows++) misplaced++;
  };
  await expect(reading()).rejects.toThrow(UsageError);
  expect({ rows, misplaced }).toEqual({ rows: ROWS, misplaced: 0 });
  expect(warnings).toEqual([expect.stringContaining(`line ${ROWS + 2}: nowhere`)]);
});

test('a signal stops it before the end', async () => {
  const stop = new AbortController();
  let rows = 0;
  for await (const { length } of readInThread([file(numbered())], { signal: stop.signal })) {
    rows += length;
    stop.abort();
  }
  expect(rows).toBeGreaterThan(0);
  expect(rows).toBeLessThan(ROWS);
});
