import { dirname, resolve } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { parse } from 'yaml';
import { GRADIENTS, type Gradient } from '../../fleet/synopses/gradient.js';
import { MERGE_METHODS, type MergeMethod } from '../../fleet/synopses/synopsis.js';
import { checkName, type TreeNode } from '../../fleet/tree.js';
import { messageOf, UsageError } from '../../hierarchy/errors.js';
import { createHierarchy } from '../../hierarchy/hierarchy.js';
import { readSettingsFile } from '../../hierarchy/text-file.js';
import { parseDuration } from '../../report/duration.js';
import type { NatsOptions } from '../outputs/fleet-publish.js';
import { parseTree } from './fleet-tree.js';
import { measureOptions, type MeasureOptions } from '../options/measure-options.js';
import { shareOf } from '../options/values.js';

/** The keys that are also options, with the same values. */
export const MEASURE_KEYS = ['by', 'levels', 'levels6', 'unit', 'threshold', 'rule', 'confidence'] as const;

/** A fleet's YAML file. */
export interface FleetConfig {
  readonly tree: TreeNode;
  readonly epochMs: number;
  /** Default: a tenth of the threshold. */
  readonly error?: number;
  readonly gradient: Gradient;
  readonly commonality: number;
  readonly method: MergeMethod;
  readonly decay: number;
  readonly deadlineMs?: number;
  readonly maxSkewMs?: number;
  /** What it says of options that the command line may also give. */
  readonly options: Partial<MeasureOptions> & NatsOptions & { readonly nats?: string };
}

const KEYS = [
  ...['version', 'name', 'nats', 'tree', 'epoch', 'error', 'gradient', 'commonality', 'merge', 'decay'],
  ...['deadline', 'maxSkew', ...MEASURE_KEYS],
];
const NATS_KEYS = ['url', 'creds', 'ca', 'cert', 'key'];

type Fields = Record<string, unknown>;

function fieldsOf(value: unknown, keys: readonly string[]): Fields {
  const known = `The keys are ${keys.join(', ')}.`;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new UsageError(`Write "key: value" lines. ${known}`);
  }
  const unknown = Object.keys(value).find((key) => !keys.includes(key));
  if (unknown !== undefined) throw new UsageError(`"${unknown}" is no key. ${known}`);
  return value as Fields;
}

/** Puts the place in front of any refusal. */
function within<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof UsageError || error instanceof InvalidArgumentError)) throw error;
    throw new UsageError(`${place}: ${error.message}`);
  }
}

function field<T>(fields: Fields, key: string, read: (text: string) => T): T | undefined {
  if (fields[key] === undefined) return undefined;
  const items = [fields[key]].flat();
  return within(key, () => {
    if (items.every((item) => typeof item === 'string' && item !== '')) return read(items.join(','));
    throw new UsageError('Give it a plain value.');
  });
}

function oneOf<T extends string>(choices: readonly T[]): (text: string) => T {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  return (text) => {
    const choice = choices.find((each) => plain(each) === plain(text));
    if (choice) return choice;
    throw new UsageError(`"${text}" is unknown. Choose from ${choices.join(', ')}.`);
  };
}

function share(text: string): number {
  const value = shareOf(text);
  if (value >= 0 && value <= 1) return value;
  throw new UsageError(`"${text}" is no share. Give one from 0 to 1, or from 0% to 100%.`);
}

function natsOf(value: unknown, folder: string): FleetConfig['options'] {
  const fields = typeof value === 'string' ? { url: value } : fieldsOf(value ?? {}, NATS_KEYS);
  const [natsCreds, natsCa, natsCert, natsKey] = NATS_KEYS.slice(1).map((key) =>
    field(fields, key, (path) => resolve(folder, path)),
  );
  return { nats: field(fields, 'url', String), natsCreds, natsCa, natsCert, natsKey };
}

function configOf(fields: Fields, folder: string): FleetConfig {
  if (fields.version !== undefined && fields.version !== '1') {
    throw new UsageError(`version: This rhhh reads version 1, not ${String(fields.version)}.`);
  }
  const parsers = measureOptions();
  const measure = Object.fromEntries(
    MEASURE_KEYS.map((key) => [
      key,
      field(fields, key, (text) => parsers[key].parseArg?.<unknown>(text, undefined) ?? text),
    ]),
  ) as Partial<MeasureOptions>;
  // Checked here, so that a refusal names the file.
  createHierarchy(measure);
  return {
    tree: within('tree', () => parseTree(fields.tree)),
    epochMs: field(fields, 'epoch', parseDuration) ?? 1000,
    error: field(fields, 'error', share),
    gradient: field(fields, 'gradient', oneOf(GRADIENTS)) ?? 'MinMaxLoad_NWC',
    commonality: field(fields, 'commonality', share) ?? 0.5,
    method: field(fields, 'merge', oneOf(MERGE_METHODS)) ?? 'lossy',
    decay: field(fields, 'decay', share) ?? 0,
    deadlineMs: field(fields, 'deadline', parseDuration),
    maxSkewMs: field(fields, 'maxSkew', parseDuration),
    options: {
      ...measure,
      ...within('nats', () => natsOf(fields.nats, folder)),
      fleetName: field(fields, 'name', checkName),
    },
  };
}

export function readFleetConfig(path: string): FleetConfig {
  let document: unknown;
  try {
    // Every scalar stays text, so that a switch named 01 or no keeps its name.
    document = parse(readSettingsFile(path), { schema: 'failsafe', logLevel: 'error' });
  } catch (error) {
    throw new UsageError(`Cannot read ${path}: ${messageOf(error).split('\n')[0].replace(/:$/, '')}`);
  }
  return within(path, () => configOf(fieldsOf(document, KEYS), dirname(path)));
}
