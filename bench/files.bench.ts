import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatAmount } from '../src/report/human.js';
import { isInstalled, leastCosts, peakBytes, rhhh, run } from './child-process.js';
import { printTable } from './measure.js';
import { writeFlowLog, writeSpoofedCapture } from './sample-files.js';

// Whole processes, on files in the page cache. They take up to 800 MB of the temporary folder while it runs.
// For figures to publish, set BENCH_ROUNDS=5: each is then the least of five runs.
const RECORDS = Number(process.env.BENCH_RECORDS ?? 10_000_000);
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 1);
const FLOWS = 500_000;
const SUM_BY_SOURCE = 'NR > 1 { sum[$2] += $4 } END { for (source in sum) print source, sum[source] }';

const folder = mkdtempSync(join(tmpdir(), 'rhhh-bench-'));
const seconds = (ms: number): string => `${(ms / 1000).toFixed(2)} s`;
const times = (ours: number, theirs: number): string => `${(ours / theirs).toFixed(2)}×`;

/** Each command against the first, which is left out if it is not installed. */
function compare(title: string, commands: Record<string, string[]>): void {
  const present = Object.entries(commands).filter(([, [program]]) => isInstalled(program));
  const costs = leastCosts(
    ROUNDS,
    present.map(([, command]) => command),
  );
  printTable(
    [title, 'wall', 'ratio', 'CPU', 'ratio'],
    costs.map(({ wallMs, cpuMs }, index) => [
      present[index][0],
      seconds(wallMs),
      times(wallMs, costs[0].wallMs),
      seconds(cpuMs),
      times(cpuMs, costs[0].cpuMs),
    ]),
  );
  console.log();
}

try {
  const amount = formatAmount(RECORDS, 'packets');
  const capture = join(folder, 'large.pcap');
  run(rhhh('generate', '--packets', String(RECORDS), '--flows', String(FLOWS), '--output', capture));
  const analyze = (path: string, ...options: string[]): string[] =>
    rhhh('analyze', path, '--seed', '1', ...options);
  compare(`pcap of ${amount} packets`, {
    'tcpdump -r FILE -w /dev/null': ['tcpdump', '-r', capture, '-w', '/dev/null'],
    '--algorithm rhhh': analyze(capture, '--algorithm', 'rhhh'),
    '--algorithm exact': analyze(capture, '--algorithm', 'exact'),
  });

  // Naming a file again lengthens the stream and not the disk. Start-up weighs too much in any shorter run.
  for (const algorithm of ['rhhh', 'exact']) {
    const repeated = (copies: number): string[] =>
      analyze(capture, ...Array<string>(copies - 1).fill(capture), '--algorithm', algorithm);
    const [short, long] = leastCosts(1, [repeated(3), repeated(30)]);
    console.log(
      `--algorithm ${algorithm}: ten times the packets take ${times(long.wallMs, short.wallMs)} the time.`,
    );
  }
  console.log();
  rmSync(capture);

  const log = join(folder, 'flows.csv');
  writeFlowLog(log, RECORDS, FLOWS);
  compare(`CSV of ${amount} rows`, {
    'awk, summing by source': ['awk', '-F,', SUM_BY_SOURCE, log],
    '--by src': analyze(log, '--by', 'src'),
    '--by src,dst': analyze(log),
  });

  const spoofed = join(folder, 'spoofed.pcap');
  writeSpoofedCapture(spoofed, RECORDS / 2);
  const peak = peakBytes('analyze', spoofed, '--algorithm', 'rhhh');
  console.log(
    `--algorithm rhhh holds ${formatAmount(peak, 'bytes')} on ${formatAmount(RECORDS / 2, 'packets')} distinct sources.`,
  );
} finally {
  rmSync(folder, { recursive: true });
}
