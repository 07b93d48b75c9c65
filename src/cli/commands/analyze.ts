import type { Command } from 'commander';
import { UsageError } from '../../hierarchy/errors.js';
import { needsTransport, type Hierarchy } from '../../hierarchy/hierarchy.js';
import { countEpochs } from '../../report/cut-epochs.js';
import { addAlgorithmOptions, createCounter, type AlgorithmOptions } from '../options/algorithm-options.js';
import { addPublishOptions } from '../outputs/fleet-publish.js';
import { addInputOptions, openInput, type InputOptions } from '../sources/input.js';
import { untilTrouble, type Ending } from '../sources/input-ending.js';
import { createLog } from '../terminal/log.js';
import { addMeasureOptions, measurementFrom, type MeasureOptions } from '../options/measure-options.js';
import { addOutputOptions, openOutputs, type OutputOptions } from '../outputs/outputs.js';
import { stopSignal } from '../terminal/signals.js';
import { addExamples, durationValue } from '../options/values.js';

interface AnalyzeOptions extends MeasureOptions, AlgorithmOptions, InputOptions, OutputOptions {
  readonly epoch?: number;
}

/** A split discount lives in an algorithm's own output, and is lost when summaries are merged. */
function checkDiscount(
  { discount, window, history, console, publish }: AnalyzeOptions,
  { by }: Hierarchy,
): void {
  const [merging] =
    Object.entries({ window, history, console, publish }).find(([, value]) => value !== undefined) ?? [];
  if (discount === 'overlap' || by.length === 1 || merging === undefined) return;
  throw new UsageError(
    `--${merging} merges epochs, which only --discount overlap can do. Leave out one of the two.`,
  );
}

async function analyze(files: string[], options: AnalyzeOptions): Promise<void> {
  const log = createLog(options);
  const measurement = measurementFrom(options);
  const { hierarchy, units } = measurement;
  checkDiscount(options, hierarchy);
  const transport = needsTransport(hierarchy) || units.includes('half-open');
  const input = openInput(files, options, {
    log,
    signal: stopSignal(),
    transport,
    units,
    dimensions: hierarchy.by,
  });
  const counter = await createCounter(options, measurement);
  const outputs = await openOutputs(options, { measurement, epochMs: options.epoch, log, fromFiles: true });
  const name =
    files.length > 1 ? `${files[0]} and ${files.length - 1} more` : files[0].replace(/^-$/, 'standard input');
  const ending: Ending = {};
  try {
    outputs.status({ name, state: 'reporting' });
    for await (const epoch of countEpochs(untilTrouble(input, files, ending), counter, outputs.epochMs)) {
      await outputs.emit(ending.fault ? { ...epoch, faults: [ending.fault] } : epoch);
    }
    if (ending.error) throw ending.error;
    outputs.status({ name, state: 'ended' });
    await outputs.linger();
  } finally {
    await outputs.close();
  }
}

export function configure(command: Command): void {
  command
    .description('Finds the heavy prefixes in captures and flow logs. Several files make one stream.')
    .argument('<file...>', 'captures or flow logs, plain or compressed; - is standard input')
    .option(
      '--epoch <duration>',
      'report this often, by capture time (default: once, at the end)',
      durationValue,
    );
  addMeasureOptions(command);
  addAlgorithmOptions(command);
  addInputOptions(command);
  addOutputOptions(command);
  addPublishOptions(command);
  addExamples(command, [
    'rhhh analyze capture.pcap --by dst --threshold 1%',
    'rhhh analyze conn.log.gz --unit bytes --epoch 1h --format csv',
    'rhhh analyze attack.pcapng --by dst,proto,sport',
    'tcpdump -U -w - | rhhh analyze - --epoch 1s --console 8080',
  ]).action(analyze);
}
