import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { median, printTable } from './measure.js';

const RUNS = 21;
const CLI = fileURLToPath(new URL('../src/cli/main.js', import.meta.url));
const PROGRAMS: Record<string, string[]> = {
  'An empty Node program': ['-e', ''],
  'rhhh --help': [CLI, '--help'],
  'rhhh analyze --help': [CLI, 'analyze', '--help'],
};

function wallMs(args: string[]): number {
  const began = performance.now();
  if (spawnSync(process.execPath, args).status !== 0) throw new Error(`${args.join(' ')} failed`);
  return performance.now() - began;
}

// The programs take turns, so that a change in the machine's load falls on all of them.
const rounds = Array.from({ length: RUNS }, () => Object.values(PROGRAMS).map(wallMs));
const medians = Object.keys(PROGRAMS).map((_, at) => median(rounds.map((round) => round[at])));
printTable(
  [`Median of ${RUNS} runs`, 'Time', 'Ratio'],
  Object.keys(PROGRAMS).map((name, at) => [
    name,
    `${medians[at].toFixed(0)} ms`,
    (medians[at] / medians[0]).toFixed(2),
  ]),
);
