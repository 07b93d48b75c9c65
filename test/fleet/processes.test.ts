import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, test } from 'vitest';
import { victimOf } from '../../sim/scenarios/scenarios.js';
import type { Report } from '../../src/report/report.js';
import { jsonLines, scratchFolder, startCli, until, type Running } from '../support/processes.js';
import { kill, natsServer } from './nats.js';

const EPOCH_MS = 1000;
const PARENTS: Record<string, string> = { sw0: 'east', sw1: 'east', sw2: 'west', sw3: 'west' };
const LEAVES = Object.keys(PARENTS);
/** Each switch carries 10 kpps, of which 750 pps is its part of the attack. Few levels keep the test light. */
const MEASURE = { by: 'dst', levels: '24,16', levels6: '48', threshold: '2kpps' };
const PATIENCE_MS = 180_000;

/** A program that can be killed and started again, with the reports of all its lives. */
function service(args: string[]) {
  const lives: Running[] = [startCli([...args, '--format', 'json'])];
  onTestFailed(() => console.error(args.join(' '), lives.map((life) => life.stderr.slice(-2000)).join('')));
  return {
    reports: (): Report[] => lives.flatMap((life) => jsonLines(life.stdout)),
    kill: () => kill(lives.at(-1)!),
    start: () => lives.push(startCli([...args, '--format', 'json'])),
  };
}

const epochOf = ({ start, end }: Report) => Math.floor((Date.parse(start) + Date.parse(end)) / 2 / EPOCH_MS);
/** What a monitor's report gives to an epoch. On a loaded machine it may cover several. */
function totalIn(epoch: number, part: Report): number[] {
  const [from, to] = [part.start, part.end].map((time) => Math.round(Date.parse(time) / EPOCH_MS));
  if (to - from > 1) return epoch >= from && epoch < to ? [part.total / (to - from)] : [];
  return epochOf(part) === epoch ? [part.total] : [];
}
const missingIn = ({ faults }: Report) =>
  /^No counts from (.*) in this epoch/.exec(faults[0] ?? '')?.[1].split(', ') ?? [];
const namesVictim = ({ hitters }: Report) => hitters.some((hitter) => hitter.dst === victimOf('distributed'));

test(
  'four switches, two inner nodes and a root survive the death of each kind of process',
  { timeout: 900_000 },
  async (context) => {
    const broker = await (await natsServer(context)).start();
    const config = join(scratchFolder(), 'fleet.yaml');
    const tree = { root: { east: ['sw0', 'sw1'], west: ['sw2', 'sw3'] } };
    writeFileSync(
      config,
      JSON.stringify({ nats: broker.url, ...MEASURE, epoch: '1s', deadline: '1500ms', maxSkew: '5m', tree }),
    );
    const [root, east] = ['root', 'east', 'west'].map((node) =>
      service(['fleet', '--config', config, '--node', node]),
    );
    const monitors = await Promise.all(
      LEAVES.map(async (name, index) => {
        const simulated = startCli(
          `switch --listen 127.0.0.1:0 --scenario distributed --switch-index ${index} --rate 10k`.split(' '),
        );
        const address = await until('a switch', () => /^(.+)\n/.exec(simulated.stdout)?.[1], PATIENCE_MS);
        const options = Object.entries({ ...MEASURE, width: '128', wait: '3m', timeout: '60s' }).flatMap(
          ([key, value]) => [`--${key}`, value],
        );
        return service(['monitor', address!, ...options, '--publish', broker.url, '--name', name]);
      }),
    );
    const partsOf = (report: Report) =>
      monitors.map((monitor) =>
        monitor.reports().filter((part) => totalIn(epochOf(report), part).length > 0),
      );
    /** Waits for a report of an epoch that begins after now. */
    const next = (what: string, matches: (report: Report) => boolean) => {
      const since = Date.now();
      return until(
        what,
        () => root.reports().find((report) => Date.parse(report.start) >= since && matches(report)),
        PATIENCE_MS,
      );
    };
    const recovery = () =>
      next('an epoch with every switch in it', (report) => missingIn(report).length === 0);

    await next(
      'a victim that only the root names',
      (report) => report.complete && namesVictim(report) && !partsOf(report).flat().some(namesVictim),
    );

    for (const [name, victim] of [
      ['sw2', monitors[2]],
      ['east', east],
    ] as const) {
      await victim.kill();
      const marked = await next(`an epoch without ${name}`, (report) => missingIn(report).includes(name));
      expect(marked!.complete).toBe(false);
      victim.start();
      await recovery();
    }
    for (const victim of [root, broker]) {
      await victim.kill();
      const before = monitors[0].reports().length;
      await until('two epochs to pass', () => monitors[0].reports().length >= before + 2, PATIENCE_MS);
      await victim.start();
      await recovery();
    }
    await Promise.all([root, ...monitors].map((each) => each.kill()));

    const reports = root.reports();
    const notes = reports.flatMap((report) => report.notes).join('\n');
    for (let at = 1; at < reports.length; at++) {
      const step = epochOf(reports[at]) - epochOf(reports[at - 1]);
      expect(step, 'no epoch is doubled').toBeGreaterThan(0);
      if (step > 1) expect(notes, 'no epoch is lost without a mark').toContain(reports[at - 1].end);
    }
    for (const report of reports) {
      const missing = missingIn(report);
      const counted = partsOf(report).filter(
        (_, at) => !missing.includes(LEAVES[at]) && !missing.includes(PARENTS[LEAVES[at]]),
      );
      // A monitor that restarts within an epoch prints it twice, and one of the two is counted.
      const sums = counted.reduce(
        (sofar, parts) =>
          sofar.flatMap((sum) => parts.map((part) => sum + totalIn(epochOf(report), part)[0])),
        [0],
      );
      expect(
        Math.min(...sums.map((sum) => Math.abs(sum - report.total))),
        `the total of ${report.start}`,
      ).toBeLessThan(0.501);
    }
  },
);
