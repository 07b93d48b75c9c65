import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { createCounter } from '../src/cli/algorithm-options.js';
import { measurementFrom } from '../src/cli/measure-options.js';
import { BATCH_ROWS, type Batch } from '../src/hierarchy/batch.js';
import { cpuMs, median, printTable } from './measure.js';
import { CONTESTS, type Contest } from './peers/contests.js';
import { COUNTERS, pathOf, PEER_VARIABLES, PeerRunner } from './peers/programs.js';
import { ipv4Batches } from './peers/stream.js';

// Updates a second on one thread, beside the papers' own programs, on the same packets.
// Usage: peers.bench.js [--packets N] [PATTERN], where the pattern picks rows by name.
const { values, positionals } = parseArgs({
  options: { packets: { type: 'string', default: '1000000' } },
  allowPositionals: true,
});
const RUNS = 3;

/** The median of several epochs, after one that warms the compiler. Reports are not timed, as in the peers. */
async function ourSeconds(
  { algorithm, by, levels, sampling }: Contest,
  batches: readonly Batch[],
): Promise<number> {
  const threshold = [{ kind: 'share', share: 10 / COUNTERS } as const];
  const counter = await createCounter(
    { algorithm, epsilon: 1 / COUNTERS },
    measurementFrom({
      by,
      levels,
      sampling,
      threshold,
      unit: ['packets'],
      rule: 'estimate',
      confidence: 0.99,
      seed: 1,
    }),
  );
  const times = Array.from({ length: 1 + RUNS }, () => {
    const ms = cpuMs(() => batches.forEach((batch) => counter.add(batch, 0, batch.length)));
    counter.finish();
    return ms / 1000;
  });
  return median(times.slice(1));
}

const stream = ipv4Batches(Math.ceil(Number(values.packets) / BATCH_ROWS));
const folder = mkdtempSync(join(tmpdir(), 'rhhh-peers-'));
const runner = new PeerRunner(folder, stream);
const rows: string[][] = [];
try {
  for (const contest of CONTESTS.filter(({ name }) => new RegExp(positionals[0] ?? '').test(name))) {
    const batches = Math.ceil(stream.length * contest.share);
    const rate = (seconds: number): string => ((batches * BATCH_ROWS) / seconds / 1e6).toFixed(2);
    const ours = await ourSeconds(contest, stream.slice(0, batches));
    for (const program of contest.programs) {
      const path = pathOf(program);
      const theirs = path && runner.secondsFor(program, path, batches, contest.by !== 'src');
      const figures = theirs ? [rate(theirs), `${(theirs / ours).toFixed(2)}×`] : ['-', '-'];
      rows.push([contest.name, String(batches * BATCH_ROWS), rate(ours), program.name, ...figures]);
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}
printTable(['Work', 'Packets', 'Ours, M/s', 'Peer', 'Theirs, M/s', 'Ratio'], rows);
if (rows.some((row) => row.includes('-'))) {
  console.log(
    `For the missing peers, set ${Object.values(PEER_VARIABLES).join(', ')} to the folders of their builds.`,
  );
}
