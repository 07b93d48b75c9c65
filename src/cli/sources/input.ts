import { availableParallelism } from 'node:os';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Batch } from '../../hierarchy/batch.js';
import { UsageError } from '../../hierarchy/errors.js';
import { COLUMN_ROLES, type ColumnChoices, type ColumnRole, type ReadOptions } from '../../input/options.js';
import { readBatches } from '../../input/read-batches.js';
import { readInThread } from '../../input/thread/read-in-thread.js';
import { checkSource } from '../../input/sources.js';
import type { Log } from '../terminal/log.js';
import { clearProgress, progressLine } from '../terminal/progress.js';

/** The options that say how to read files. They mean the same in every command. */
export type InputOptions = Pick<ReadOptions, 'inner' | 'columns' | 'dateOrder'>;

/** What the command needs of its input. */
export interface InputNeeds extends Pick<ReadOptions, 'transport' | 'units' | 'dimensions' | 'signal'> {
  readonly log: Pick<Log, 'info' | 'warn'>;
}

const COLUMNS_EXAMPLE = 'src=client,dst=server,bytes=4';

const isRole = (name: string): name is ColumnRole => COLUMN_ROLES.includes(name as ColumnRole);

/** `role=column` pairs, or the roles of a table's columns in order, with `-` for one to ignore. */
function parseColumns(text: string, earlier: ColumnChoices = {}): ColumnChoices {
  const choices = { ...earlier };
  text.split(',').forEach((item, index) => {
    const [, name, column] = /^([^=:]*)(?:[=:](.*))?$/s.exec(item) ?? [];
    const role = name.trim().toLowerCase();
    if (column === undefined && /^[-_]?$/.test(role)) return;
    if (!isRole(role) || column?.trim() === '') {
      throw new InvalidArgumentError(
        `Give pairs such as ${COLUMNS_EXAMPLE}. The roles are ${COLUMN_ROLES.join(', ')}.`,
      );
    }
    choices[role] = column?.trim() ?? index + 1;
  });
  return choices;
}

export function addInputOptions(command: Command): Command {
  return command
    .optionsGroup('Reading files:')
    .option('--inner', 'measure the packet inside GRE, ERSPAN, VXLAN, Geneve and IP-in-IP')
    .option('--columns <roles>', `a flow log's columns by name or position: ${COLUMNS_EXAMPLE}`, parseColumns)
    .addOption(
      new Option('--date-order <order>', 'how to read a date such as 01/02/2024').choices(['dmy', 'mdy']),
    )
    .optionsGroup('Options:');
}

/** A thread takes about as long to start as this much takes to parse. */
const THREAD_FROM_BYTES = 100e6;

function isWorthAThread(files: readonly string[]): boolean {
  if (files.includes('-')) return false;
  const bytes = files.reduce((sum, file) => sum + (checkSource(file).size ?? NaN), 0);
  return bytes >= THREAD_FROM_BYTES && availableParallelism() > 1;
}

async function* clearingProgress(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  try {
    yield* batches;
  } finally {
    clearProgress();
  }
}

/** The files as one stream, with progress and warnings on standard error. Throws at once if one cannot be read. */
export function openInput(
  files: readonly string[],
  { inner, columns, dateOrder }: InputOptions,
  { log, ...needs }: InputNeeds,
): AsyncIterable<Batch> {
  if (files.indexOf('-') !== files.lastIndexOf('-'))
    throw new UsageError('Standard input can be read only once. Give one "-".');
  const onProgress = progressLine();
  const logAt = (level: 'info' | 'warn') => (message: string) => {
    clearProgress();
    log[level](message);
  };
  const options = { inner, columns, dateOrder, onProgress, onWarning: logAt('warn'), onNote: logAt('info') };
  const batches = (isWorthAThread(files) ? readInThread : readBatches)(files, { ...needs, ...options });
  return onProgress ? clearingProgress(batches) : batches;
}
