import { open } from 'node:fs/promises';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { LAST_PCAP_TIME_MS, pcapHeader, PcapWriter } from '../../../sim/scenarios/pcap-writer.js';
import { SCENARIO_NAMES, SCENARIOS, victimOf, type ScenarioName } from '../../../sim/scenarios/scenarios.js';
import { MAX_FLOWS, Traffic, TRAFFIC_DEFAULTS } from '../../../sim/scenarios/traffic.js';
import { createBatch } from '../../hierarchy/batch.js';
import { messageOf, RhhhError, UsageError } from '../../hierarchy/errors.js';
import { counted } from '../../hierarchy/integer-text.js';
import { createLog, logOptions, type LogOptions } from '../terminal/log.js';
import { stopSignal } from '../terminal/signals.js';
import { print } from '../terminal/stdout.js';
import { addExamples, durationValue, fractionValue, integerValue } from '../options/values.js';

interface GenerateOptions extends LogOptions {
  readonly packets: number;
  readonly output: string;
  readonly scenario: ScenarioName;
  readonly seed: number;
  readonly flows: number;
  readonly rate: number;
  readonly start: number;
  readonly attackAfter?: number;
  readonly attackFor?: number;
  readonly attackEvery?: number;
  readonly attackShare?: number;
  readonly switches: number;
  readonly switchIndex: number;
}

/** About a megabyte to a write. */
const ROWS_PER_WRITE = 16_384;

function timeValue(text: string): number {
  const timeMs = /^\d{4}-\d\d-\d\d(T.+(Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : NaN;
  if (timeMs >= 0) return timeMs;
  throw new InvalidArgumentError('Give a time from 1970 on, with its zone, such as 2026-01-01T12:00:00Z.');
}

function trafficFrom(options: GenerateOptions): Traffic {
  const { scenario, seed, flows, rate, start, switches, switchIndex } = options;
  const { attackAfter: afterMs, attackFor: forMs, attackEvery: everyMs, attackShare: share } = options;
  if (!victimOf(scenario) && (afterMs ?? forMs ?? everyMs ?? share) !== undefined) {
    throw new UsageError(
      `--scenario ${scenario} has no attack. Choose one that has, such as carpet-bombing.`,
    );
  }
  if (forMs && everyMs && forMs > everyMs)
    throw new UsageError('--attack-for must not exceed --attack-every.');
  if (switchIndex >= switches)
    throw new UsageError(`--switch-index must be below --switches, which is ${switches}.`);
  if (start + (options.packets * 1000) / rate > LAST_PCAP_TIME_MS) {
    throw new UsageError(
      "pcap's times end in 2106. Use an earlier --start, a higher --rate or fewer --packets.",
    );
  }
  const attack = { afterMs, forMs, everyMs, share };
  return new Traffic({
    scenario,
    seed,
    flows,
    packetsPerSecond: rate,
    startMs: start,
    attack,
    switches,
    switchIndex,
  });
}

/** A stop ends it after a whole record, so what was written is still a capture. */
async function writeCapture(
  traffic: Traffic,
  packets: number,
  write: (data: Uint8Array) => Promise<void>,
): Promise<void> {
  const stop = stopSignal();
  const writer = new PcapWriter();
  await write(pcapHeader());
  for (const batch of traffic.batches(packets, createBatch(ROWS_PER_WRITE))) {
    await write(writer.encode(batch));
    // Writes to a pipe can complete without a turn of the event loop, which is where signals arrive.
    await new Promise(setImmediate);
    if (stop.aborted) break;
  }
}

async function generate(options: GenerateOptions): Promise<void> {
  const { output, packets } = options;
  if (output === '-' && process.stdout.isTTY) {
    throw new UsageError('A capture is not for a terminal. Pipe it to a program, or give --output FILE.');
  }
  const traffic = trafficFrom(options);
  if (output === '-') return writeCapture(traffic, packets, print);
  try {
    const file = await open(output, 'w');
    await writeCapture(traffic, packets, (data) => file.writeFile(data)).finally(() => file.close());
  } catch (error) {
    throw new RhhhError(`Cannot write ${output}: ${messageOf(error)}`, { cause: error });
  }
  const victim = traffic.victim ? ` The victim is ${traffic.victim}.` : '';
  createLog(options).info(`Wrote ${counted(traffic.position, 'packet')} to ${output}.${victim}`);
}

function describeScenarios(): string {
  const lines = SCENARIO_NAMES.map((name) => {
    const victim = victimOf(name);
    return `  ${name.padEnd(16)}${SCENARIOS[name].description}${victim ? `\n${' '.repeat(18)}victim: ${victim}` : ''}`;
  });
  return `\nScenarios:\n${lines.join('\n')}`;
}

export function configure(command: Command): void {
  const { scenario, seed, flows, packetsPerSecond, startMs, switches, attackShare } = TRAFFIC_DEFAULTS;
  const rateValue = (text: string): number => integerValue(1)(text.replace(/pps$/i, ''));
  command
    .description('Writes seeded synthetic traffic as pcap: the headers of each packet, with its full length.')
    .requiredOption('--packets <n>', 'how many, such as 100000 or 10M', integerValue(0))
    .requiredOption('--output <file>', 'the file to write, or - for standard output')
    .addOption(
      new Option('--scenario <name>', 'the kind of traffic').choices(SCENARIO_NAMES).default(scenario),
    )
    .option('--seed <n>', 'the same seed gives the same file', integerValue(0, 2 ** 32 - 1), seed)
    .option('--flows <n>', 'distinct address pairs in the background', integerValue(1, MAX_FLOWS), flows)
    .option('--rate <pps>', 'packets a second, such as 50kpps', rateValue, packetsPerSecond)
    .addOption(
      new Option('--start <time>', "the first packet's time")
        .argParser(timeValue)
        .default(startMs, '2026-01-01T00:00:00Z'),
    );
  for (const option of logOptions()) command.addOption(option);
  command
    .optionsGroup('The attack:')
    .option('--attack-after <duration>', 'when it begins (default: at once)', durationValue)
    .option(
      '--attack-for <duration>',
      'how long it lasts (default: to the end, or half of --attack-every)',
      durationValue,
    )
    .option('--attack-every <duration>', 'how often it repeats (default: never)', durationValue)
    .option(
      '--attack-share <share>',
      `its part of the packets (default: ${attackShare * 100}%)`,
      fractionValue(0, 1),
    )
    .option(
      '--switches <n>',
      'how many switches share the distributed attack',
      integerValue(1, 65536),
      switches,
    )
    .option('--switch-index <n>', "which switch's traffic to write, from 0", integerValue(0), 0)
    .addHelpText('after', describeScenarios())
    .action(generate);
  addExamples(command, [
    'rhhh generate --packets 1M --output background.pcap',
    'rhhh generate --packets 5M --scenario carpet-bombing --attack-after 2s --output attack.pcap',
    'rhhh generate --packets 1M --scenario syn-flood --output - | rhhh analyze - --by dst',
  ]);
}
