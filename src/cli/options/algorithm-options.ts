import { Option, type Command } from 'commander';
import { DISCOUNTS, type AlgorithmSettings, type Discount } from '../../algorithms/algorithm.js';
import {
  ALGORITHM_NAMES,
  createEpochCounter,
  refusalError,
  type AlgorithmName,
} from '../../algorithms/catalog.js';
import { isAddressOnly } from '../../hierarchy/hierarchy.js';
import type { EpochCounter } from '../../report/epoch.js';
import type { Measurement } from './measure-options.js';
import { fractionValue, sizeValue } from './values.js';

/** The software algorithms, and `rhhh`, which is the switch's. */
export type AnyAlgorithmName = AlgorithmName | 'rhhh';

export const ANY_ALGORITHM_NAMES: readonly AnyAlgorithmName[] = [
  ...ALGORITHM_NAMES.slice(0, 2),
  'rhhh',
  ...ALGORITHM_NAMES.slice(2),
];

export interface AlgorithmOptions {
  /** Default: `auto`. */
  readonly algorithm?: AnyAlgorithmName;
  /** The error allowed in a count, as a share of the total. Default: a tenth of the threshold. */
  readonly epsilon?: number;
  /** Default: `overlap`. */
  readonly discount?: Discount;
  /** Bytes that `auto` may spend on exact counts. Default: 1 GB. */
  readonly memory?: number;
}

export const DEFAULT_MEMORY_BYTES = 1e9;

export function addAlgorithmOptions(command: Command): Command {
  return command
    .optionsGroup('How to count:')
    .addOption(
      new Option('--algorithm <name>', 'auto is exact within --memory, then bounded')
        .choices(ANY_ALGORITHM_NAMES)
        .default('auto'),
    )
    .option(
      '--epsilon <share>',
      'the error allowed in a count (default: a tenth of the threshold)',
      fractionValue(0, 1),
    )
    .addOption(
      new Option('--discount <rule>', "how a prefix's traffic reaches its parents")
        .choices(DISCOUNTS)
        .default('overlap'),
    )
    .option('--memory <size>', 'what auto may spend on exact counts (default: 1GB)', sizeValue)
    .optionsGroup('Options:');
}

function switchRefusal({ hierarchy, unit, discount }: AlgorithmSettings): string | undefined {
  if (!isAddressOnly(hierarchy)) return 'counts only by src and dst';
  if (unit === 'half-open') return 'cannot take a count back, as --unit half-open needs';
  return discount === 'overlap' || hierarchy.by.length === 1 ? undefined : 'has only --discount overlap';
}

/** Refuses what the switch's algorithm cannot do, naming algorithms that can. */
export async function checkSwitchCan(settings: readonly AlgorithmSettings[]): Promise<void> {
  const refusal = settings.map(switchRefusal).find((reason) => reason !== undefined);
  if (refusal) throw await refusalError('rhhh', refusal, settings);
}

/** A counter for the chosen algorithm, or a refusal that names one that can do the work. */
export async function createCounter(
  options: AlgorithmOptions,
  measurement: Measurement,
): Promise<EpochCounter> {
  const { hierarchy, units, share, sampling, confidence, seed } = measurement;
  const {
    algorithm = 'auto',
    epsilon = share / 10,
    discount = 'overlap',
    memory = DEFAULT_MEMORY_BYTES,
  } = options;
  const settings = {
    hierarchy,
    epsilon,
    sampling,
    discount,
    confidence,
    seed,
    memoryBytes: memory / units.length,
  };
  if (algorithm !== 'rhhh') return createEpochCounter(algorithm, settings, units);
  await checkSwitchCan(units.map((unit) => ({ ...settings, unit })));
  return (await import('../sources/rhhh-counter.js')).createRhhhCounter(measurement);
}
