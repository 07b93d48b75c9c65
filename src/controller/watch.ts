import { randomInt } from 'node:crypto';
import type { Batch, Unit } from '../hierarchy/batch.js';
import { UsageError } from '../hierarchy/errors.js';
import { createHierarchy, type HierarchyOptions } from '../hierarchy/hierarchy.js';
import type { Epoch } from '../report/epoch.js';
import { CONTROL_DEFAULTS, type ControlOptions, type ControlSettings } from './settings.js';

/** What to count on a switch, and how to reach it. The names are those of the command line. */
export interface WatchOptions extends HierarchyOptions, ControlOptions {
  /** Default: packets. */
  readonly units?: readonly Unit[];
  /** Default: 1,000 for a live switch. A replay with none is one epoch. */
  readonly epochMs?: number;
  /** The smallest share that reports will be asked for. It sets the default width. Default: 0.05. */
  readonly share?: number;
  /** Update on one packet in this many. Default: 1. */
  readonly sampling?: number;
  /** Cells in a node's row, a power of two. Default: 512, or enough to reach 10 / share. */
  readonly width?: number;
  /** Bytes that one vote stands for, a power of two. Default: 2,048. */
  readonly quantum?: number;
  /** Makes a run repeatable. Default: random. */
  readonly seed?: number;
}

function settingsOf(address: string, options: WatchOptions): ControlSettings {
  const {
    units = ['packets'],
    share = 0.05,
    sampling = 1,
    seed = randomInt(2 ** 32),
    width,
    quantum,
    epochMs,
  } = options;
  for (const [name, value] of Object.entries({ epochMs, sampling, width, quantum })) {
    const power = name === 'width' || name === 'quantum';
    if (value === undefined || (value >= 1 && Number.isInteger(power ? Math.log2(value) : value))) continue;
    throw new UsageError(
      `${name} is ${value}. Give ${power ? 'a power of two' : 'a whole number of 1 or more'}.`,
    );
  }
  if (!(share > 0 && share <= 1))
    throw new UsageError(`share is ${share}. Give one above 0 and up to 1, such as 0.05.`);
  const measurement = { hierarchy: createHierarchy(options), units, share, sampling, seed, width, quantum };
  return { ...options, address, measurement };
}

/**
 * The epochs of the switch at `HOST:PORT`, until the loop is left or `signal` is aborted. It throws only if the switch
 * cannot be set up at first. After that, a fault makes epochs incomplete until the switch is back.
 */
export async function* watchSwitch(address: string, options: WatchOptions = {}): AsyncGenerator<Epoch> {
  const settings = settingsOf(address, options);
  const { liveEpochs } = await import('./live.js');
  yield* liveEpochs(settings, options.epochMs ?? CONTROL_DEFAULTS.epochMs);
}

/** Sends packets through the switch at `HOST:PORT` by packet-out, and gives the epochs that its registers then hold. */
export async function* replayThroughSwitch(
  address: string,
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  options: WatchOptions = {},
): AsyncGenerator<Epoch> {
  const settings = settingsOf(address, options);
  const { replayEpochs } = await import('./replay.js');
  yield* replayEpochs(batches, settings, options.epochMs);
}
