import { layOutTable } from '../src/report/text-layout.js';

/** Milliseconds of processor time, which other load on the machine disturbs less than the clock. */
export function cpuMs(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** The least processor time of several runs. The first runs also warm the compiler. */
export function bestCpuMs(runs: number, work: () => void): number {
  return Math.min(...Array.from({ length: runs }, () => cpuMs(work)));
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

export function printTable(titles: readonly string[], rows: readonly (readonly string[])[]): void {
  const columns = titles.map((title, at) => ({
    title,
    cells: rows.map((row) => row[at]),
    align: at === 0 ? ('left' as const) : ('right' as const),
  }));
  console.log(layOutTable(columns).join('\n'));
}
