import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export interface ProcessCost {
  readonly wallMs: number;
  /** User and system time, over every thread. */
  readonly cpuMs: number;
}

const CLI = fileURLToPath(new URL('../src/cli/main.js', import.meta.url));
const REPORT_MEMORY =
  'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

export const rhhh = (...args: string[]): string[] => [process.execPath, CLI, ...args];

/** Runs a command to its end, and gives its standard error. */
export function run([program, ...args]: readonly string[]): string {
  const { status, stderr, error } = spawnSync(program, args, {
    stdio: ['ignore', 'ignore', 'pipe'],
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`${[program, ...args].join(' ')} failed: ${error?.message ?? stderr}`);
  return stderr;
}

export function isInstalled(program: string): boolean {
  return spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0;
}

/** Node cannot ask for a child's processor time, and the shell can. */
export function costOf(command: readonly string[]): ProcessCost {
  const timed = run(['bash', '-c', 'LC_NUMERIC=C TIMEFORMAT="%3R %3U %3S"; time "$@"', 'bash', ...command]);
  const [wall, user, system] = timed.trim().split(/\s+/).slice(-3).map(Number);
  return { wallMs: 1000 * wall, cpuMs: 1000 * (user + system) };
}

/** The least cost of each command. They take turns, so that a busy spell falls on all alike. */
export function leastCosts(rounds: number, commands: readonly (readonly string[])[]): ProcessCost[] {
  const costs = Array.from({ length: rounds }, () => commands.map(costOf));
  return commands.map((_, index) => ({
    wallMs: Math.min(...costs.map((round) => round[index].wallMs)),
    cpuMs: Math.min(...costs.map((round) => round[index].cpuMs)),
  }));
}

/** The most resident memory that a run of rhhh holds. */
export function peakBytes(...args: string[]): number {
  return (
    1024 *
    Number(
      run([process.execPath, '--import', REPORT_MEMORY, CLI, ...args])
        .trim()
        .split('\n')
        .at(-1),
    )
  );
}
