import { spawnSync, type SpawnSyncOptions } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { BATCH_ROWS, type Batch } from '../../src/hierarchy/batch.js';
import { writeOctets, writeTraceFolder } from './stream.js';

/** Each variable names the folder in which a peer was built, by its own instructions. */
export const PEER_VARIABLES = {
  /** github.com/ranbenbasat/RHHH */
  rhhh: 'PEER_RHHH',
  /** github.com/kjc0066/hhh at its first commit: the second reorders the masks that its 2D ancestry relies on. */
  hhh: 'PEER_HHH',
  /** github.com/Grace-TL/MVPipe */
  mvpipe: 'PEER_MVPIPE',
} as const;

export interface Program {
  readonly peer: keyof typeof PEER_VARIABLES;
  /** As its makefile names it. */
  readonly name: string;
}

/** For each node: 1 / ε. */
export const COUNTERS = 1000;
/** The figure in MVPipe's own example. */
const MVPIPE_KILOBYTES = 256;

export function pathOf({ peer, name }: Program): string | undefined {
  const folder = process.env[PEER_VARIABLES[peer]];
  return folder && existsSync(join(folder, name)) ? resolve(folder, name) : undefined;
}

/** A peer that fails costs its own row, not the run. */
function figureFrom(
  path: string,
  args: number[],
  options: SpawnSyncOptions,
  pattern: RegExp,
): number | undefined {
  const { stdout, stderr, error } = spawnSync(path, args.map(String), options);
  const figure = Number(pattern.exec(String(stdout))?.[1]);
  if (figure > 0) return figure;
  console.error(`${path} printed no time: ${error?.message ?? `${stdout}${stderr}`.slice(-500)}`);
  return undefined;
}

/** Runs the stock programs on the first batches of one stream. Each times its own updates, and nothing else. */
export class PeerRunner {
  private readonly written = new Map<string, number>();

  constructor(
    private readonly folder: string,
    private readonly batches: readonly Batch[],
  ) {}

  secondsFor(program: Program, path: string, batches: number, pairs: boolean): number | undefined {
    const packets = batches * BATCH_ROWS;
    // A high threshold keeps a peer's untimed output short.
    const threshold = Math.ceil(packets / 4);
    if (program.peer === 'mvpipe') {
      const cwd = this.input(`trace-${batches}`, batches, writeTraceFolder);
      // The seventh column under the first heading is the time. The first is its name, and a path would overrun it.
      return figureFrom(
        path,
        [threshold, MVPIPE_KILOBYTES],
        { cwd, argv0: program.name },
        /Throughput\s+(?:\S+\s+){6}(\S+)/,
      );
    }
    const file = this.input(pairs ? 'pairs' : 'sources', batches, (to, first) =>
      writeOctets(to, first, pairs),
    );
    const input = openSync(file, 'r');
    try {
      return figureFrom(
        path,
        [packets, COUNTERS, threshold],
        { stdio: [input, 'pipe', 'pipe'] },
        /took ([\d.]+)s/,
      );
    } finally {
      closeSync(input);
    }
  }

  /** The path of an input with at least this many batches, written when it is first needed. */
  private input(
    name: string,
    batches: number,
    write: (path: string, batches: readonly Batch[]) => void,
  ): string {
    const path = join(this.folder, name);
    if ((this.written.get(name) ?? 0) < batches) {
      write(path, this.batches.slice(0, batches));
      this.written.set(name, batches);
    }
    return path;
  }
}
