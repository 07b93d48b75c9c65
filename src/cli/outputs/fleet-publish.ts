import { Option, type Command } from 'commander';
import type { BrokerSettings } from '../../fleet/nats/broker-address.js';
import { checkName } from '../../fleet/tree.js';
import { UsageError } from '../../hierarchy/errors.js';
import type { Epoch } from '../../report/epoch.js';
import type { Log } from '../terminal/log.js';
import type { Measurement } from '../options/measure-options.js';
import { optionParser, sizeValue } from '../options/values.js';

export interface NatsOptions {
  readonly fleetName?: string;
  readonly natsCreds?: string;
  readonly natsCa?: string;
  readonly natsCert?: string;
  readonly natsKey?: string;
}

export interface PublishOptions extends NatsOptions {
  readonly publish?: string;
  readonly name?: string;
  readonly publishBuffer?: number;
}

interface PublishContext {
  readonly measurement: Measurement;
  readonly epochMs?: number;
  readonly fromFiles?: boolean;
  readonly log: Log;
}

/** A leaf of a fleet. */
export interface Publisher {
  /** The epoch length that was asked for; else the tree's, else one second. */
  readonly epochMs: number;
  push(epoch: Epoch): Promise<void>;
  /** Sends what is left. Pass false if the input failed or was interrupted. */
  close(finished?: boolean): Promise<void>;
}

const DEFAULT_FLEET = 'default';
const DEFAULT_BUFFER_BYTES = 64e6;

/** How to get into the broker: the same for a leaf and for `rhhh fleet`. */
export function natsOptions(): Record<keyof NatsOptions, Option> {
  return {
    fleetName: new Option(
      '--fleet-name <name>',
      'keeps trees on one broker apart (default: default)',
    ).argParser(optionParser(checkName)),
    natsCreds: new Option('--nats-creds <file>', 'a NATS .creds file or NKey seed'),
    natsCa: new Option('--nats-ca <file>', "the authority that signed the broker's certificate"),
    natsCert: new Option('--nats-cert <file>', 'a client certificate for the broker'),
    natsKey: new Option('--nats-key <file>', "that certificate's key"),
  };
}

export function brokerSettings(url: string, options: NatsOptions): BrokerSettings {
  const { fleetName = DEFAULT_FLEET, natsCreds, natsCa, natsCert, natsKey } = options;
  return { url, fleet: fleetName, creds: natsCreds, ca: natsCa, cert: natsCert, key: natsKey };
}

export function addPublishOptions(command: Command): Command {
  command
    .optionsGroup('As a leaf of a fleet:')
    .option('--publish <url>', 'send each epoch to a NATS broker, such as nats://127.0.0.1:4222')
    .option('--name <name>', "this leaf's name in the tree", optionParser(checkName))
    .option(
      '--publish-buffer <size>',
      'how much may wait while the broker is away (default: 64MB)',
      sizeValue,
    );
  for (const option of Object.values(natsOptions())) command.addOption(option);
  return command.optionsGroup('Options:');
}

export async function openPublisher(
  options: PublishOptions,
  { measurement, epochMs, fromFiles, log }: PublishContext,
): Promise<Publisher | undefined> {
  const { publish, name, publishBuffer } = options;
  if (publish === undefined) {
    if (name === undefined && publishBuffer === undefined) return undefined;
    throw new UsageError(
      '--name and --publish-buffer are for a leaf of a fleet. Add --publish nats://HOST:PORT.',
    );
  }
  if (name === undefined) throw new UsageError("--publish needs --name: this leaf's name in the tree.");
  const { Leaf } = await import('../../fleet/leaf.js');
  const { hierarchy, units, share } = measurement;
  const bufferBytes = publishBuffer ?? DEFAULT_BUFFER_BYTES;
  return Leaf.open({
    broker: brokerSettings(publish, options),
    name,
    epochMs,
    fromFiles,
    hierarchy,
    units,
    share,
    bufferBytes,
    log,
  });
}
