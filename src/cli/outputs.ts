import { Option, type Command } from 'commander';
import { UsageError } from '../hierarchy/errors.js';
import { condenseEpoch } from '../report/condense.js';
import { csvHeader, csvRows } from '../report/csv.js';
import { formatDuration } from '../report/duration.js';
import type { Epoch } from '../report/epoch.js';
import { buildReport, type Report } from '../report/report.js';
import type { SourceStatus } from '../report/source-status.js';
import { renderTable } from '../report/table.js';
import { SlidingWindow } from '../report/window.js';
import { logOptions, type Log, type LogOptions } from './log.js';
import type { Measurement } from './measure-options.js';
import { print, terminalStyle } from './stdout.js';
import { durationValue } from './values.js';

export interface OutputOptions extends LogOptions {
  readonly format: 'table' | 'json' | 'csv';
  readonly window?: number;
}

export interface OutputContext {
  readonly measurement: Measurement;
  /** Undefined when the whole input is one epoch. */
  readonly epochMs?: number;
  readonly log: Log;
}

/** Where a command's epochs go: standard output, and the console, history, alerts and fleet when asked for. */
export interface Outputs {
  emit(epoch: Epoch): Promise<void>;
  /** The newest word on one source, by its name. */
  status(status: SourceStatus): void;
  /** With a console, waits for a stop signal, so that a finished input can still be looked at. */
  linger(): Promise<void>;
  close(): Promise<void>;
}

export function addOutputOptions(command: Command): Command {
  command
    .optionsGroup('Output:')
    .addOption(
      new Option('--format <format>', 'how to print reports')
        .choices(['table', 'json', 'csv'])
        .default('table'),
    )
    .option('--window <duration>', 'report the sliding sum of the last epochs', durationValue);
  for (const option of logOptions()) command.addOption(option);
  return command.optionsGroup('Options:');
}

function createRenderer(format: OutputOptions['format']): (report: Report) => string {
  let printed = 0;
  return (report) => {
    const first = printed++ === 0;
    if (format === 'json') return `${JSON.stringify(report)}\n`;
    if (format === 'csv') return (first ? csvHeader(report) : '') + csvRows(report);
    return (first ? '' : '\n') + renderTable(report, terminalStyle());
  };
}

function createWindow(windowMs: number, { epochMs, measurement: { share } }: OutputContext): SlidingWindow {
  if (epochMs === undefined)
    throw new UsageError('--window sums epochs, so it needs --epoch too, such as --epoch 1s.');
  if (windowMs % epochMs !== 0) {
    throw new UsageError(
      `--window ${formatDuration(windowMs)} is not a whole number of epochs. ` +
        `Make it a multiple of --epoch ${formatDuration(epochMs)}.`,
    );
  }
  return new SlidingWindow(windowMs, (epoch) => condenseEpoch(epoch, share / 20, share));
}

export async function openOutputs(options: OutputOptions, context: OutputContext): Promise<Outputs> {
  const render = createRenderer(options.format);
  const window = options.window === undefined ? undefined : createWindow(options.window, context);
  return {
    async emit(epoch) {
      const shown = window?.push(epoch) ?? epoch;
      await print(
        context.measurement.reports.map((settings) => render(buildReport(shown, settings))).join(''),
      );
    },
    status() {},
    async linger() {},
    async close() {},
  };
}
