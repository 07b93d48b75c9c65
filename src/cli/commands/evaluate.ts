import { InvalidArgumentError, Option, type Command } from 'commander';
import { MAX_FLOWS } from '../../../sim/scenarios/traffic.js';
import { SCENARIO_NAMES, type ScenarioName } from '../../../sim/scenarios/scenarios.js';
import { DISCOUNTS, type Discount } from '../../algorithms/algorithm.js';
import { PAPER_FIGURES } from '../../evaluate/paper-figures.js';
import { UsageError } from '../../hierarchy/errors.js';
import { addInputOptions, type InputOptions } from '../sources/input.js';
import { logOptions, type LogOptions } from '../terminal/log.js';
import { addMeasureOptions, type MeasureOptions } from '../options/measure-options.js';
import { addExamples, fractionValue, integerValue } from '../options/values.js';

export interface EvaluateOptions extends MeasureOptions, InputOptions, LogOptions {
  readonly algorithm?: readonly string[];
  readonly packets?: readonly number[];
  readonly epsilon?: readonly number[];
  readonly discount: Discount;
  readonly seeds: number;
  readonly scenario: ScenarioName;
  readonly flows?: number;
  readonly figures?: readonly string[];
  readonly shortest?: boolean;
  readonly fleet?: boolean;
  readonly format?: 'table' | 'json' | 'csv' | 'html';
  readonly output?: string;
}

/** Values with commas between them. The option may also be given again. */
function listOf<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [
    ...new Set([...earlier, ...text.split(',').map((item) => parse(item.trim()))]),
  ];
}

function yearValue(text: string): string {
  if (Object.hasOwn(PAPER_FIGURES, text)) return text;
  throw new InvalidArgumentError(`Choose from ${Object.keys(PAPER_FIGURES).join(', ')}.`);
}

async function evaluate(files: string[], given: EvaluateOptions): Promise<void> {
  // An evaluation is for others to repeat, so its seed is not random.
  const options = { seed: 1, ...given };
  if (!options.fleet) return (await import('../evaluate/run-studies.js')).runStudies(files, options);
  const { format = 'table', seed } = options;
  if (files.length > 0 || format === 'html') {
    throw new UsageError(
      '--fleet makes its own input, and prints a table, JSON or CSV. Leave out the files and --format html.',
    );
  }
  await (await import('../fleet/fleet-evaluate.js')).evaluateFleet({ format, seed });
}

export function configure(command: Command): void {
  const setByFigures = ['algorithm', 'epsilon', 'discount', 'by', 'levels', 'levels6', 'threshold', 'rule'];
  command
    .description('Runs algorithms on files or generated traffic, and scores them against the exact answer.')
    .argument('[file...]', 'captures or flow logs (default: generated traffic)')
    .optionsGroup('The experiment:')
    .option(
      '--algorithm <names>',
      "those of analyze; name:10 samples one in 10 (default: the 2017 paper's, and rhhh)",
      listOf(String),
    )
    .option(
      '--packets <lengths>',
      'stream lengths, such as 100k,1M (default: a whole file, or 1M)',
      listOf(integerValue(1)),
    )
    .option(
      '--epsilon <shares>',
      'errors to allow, such as 0.1%,1% (default: a tenth of the threshold)',
      listOf(fractionValue(0, 1)),
    )
    .addOption(
      new Option('--discount <rule>', "how a prefix's traffic reaches its parents")
        .choices(DISCOUNTS)
        .default('overlap'),
    )
    .option(
      '--seeds <n>',
      'runs of each, from --seed up, which here defaults to 1',
      integerValue(1, 10_000),
      3,
    )
    .addOption(
      new Option('--scenario <name>', 'the generated traffic').choices(SCENARIO_NAMES).default('background'),
    )
    .option('--flows <n>', 'distinct address pairs in it', integerValue(1, MAX_FLOWS))
    .addOption(
      new Option('--figures <years>', "redraw a paper's figures: 2017, 2003, 2004")
        .argParser(listOf(yearValue))
        .conflicts(setByFigures),
    )
    .addOption(
      new Option('--shortest', 'find by trial the fewest packets that give confident reports').conflicts([
        'packets',
        'figures',
        'fleet',
      ]),
    )
    .addOption(
      new Option('--fleet', "run the aggregation paper's experiment").conflicts([
        ...setByFigures,
        'figures',
        'packets',
        'output',
      ]),
    );
  addMeasureOptions(command);
  addInputOptions(command)
    .optionsGroup('Output:')
    .addOption(
      new Option('--format <format>', "(default: by --output's ending, or table)").choices([
        'table',
        'json',
        'csv',
        'html',
      ]),
    )
    .option('--output <file>', 'write the results here, not to standard output');
  for (const option of logOptions()) command.addOption(option);
  addExamples(command, [
    'rhhh evaluate trace.pcap --algorithm rhhh,mst --threshold 1% --seeds 10',
    'rhhh evaluate --packets 100k,1M,10M --threshold 1% --output plots.html',
    'rhhh evaluate --figures 2017 --output 2017.html',
    'rhhh evaluate --fleet --format json',
  ]).action(evaluate);
}
