import { InvalidArgumentError, Option, type Command } from 'commander';
import { formatDuration } from '../../report/duration.js';
import { formatAmount, formatInteger, formatRate } from '../../report/human.js';
import { parseThreshold, type Threshold } from '../../report/threshold.js';
import { planLink, type Link, type LinkPlan } from '../link-plan.js';
import { addMeasureOptions, measurementFrom, type MeasureOptions } from '../options/measure-options.js';
import { print } from '../terminal/stdout.js';
import { addExamples, integerValue } from '../options/values.js';

type Rate = Extract<Threshold, { kind: 'rate' }>;

interface PlanOptions extends MeasureOptions {
  readonly rate: Rate;
  readonly packetSize: number;
  readonly target: Link['target'];
  readonly format: 'table' | 'json';
}

/** A bare number is packets a second. */
function linkRateValue(text: string): Rate {
  try {
    const rate = parseThreshold(/[\dkmg]$/i.test(text) ? `${text}pps` : text);
    if (rate.kind === 'rate') return rate;
  } catch {
    // The message below suits a rate better.
  }
  throw new InvalidArgumentError('Give a rate such as 1Mpps or 10Gbps.');
}

function describe(plan: LinkPlan): string {
  const rows = [
    [
      'Shortest epoch',
      `${formatDuration(plan.epochMs)} (${formatAmount(plan.packets, 'packets')} packets at ${formatRate(plan.packetsPerSecond, 'packets')})`,
    ],
    ['Width', `${plan.width} cells in each of two rows, for ${formatInteger(plan.nodes)} nodes`],
    [
      'Switch memory',
      `${formatAmount(plan.memoryBytes, 'bytes')} in ${formatInteger(plan.cells)} cells, both banks`,
    ],
    ['Bundled pipeline', `${plan.fits ? 'fits' : 'does not fit'} (${plan.target})`],
    ...plan.notes.map((note) => ['Note', note]),
  ];
  return rows.map(([label, text]) => `${label.padEnd(18)}${text}\n`).join('');
}

async function plan(options: PlanOptions): Promise<void> {
  const { rate, packetSize, target } = options;
  const packetsPerSecond = rate.unit === 'packets' ? rate.perSecond : rate.perSecond / packetSize;
  const result = planLink(measurementFrom(options), {
    packetsPerSecond,
    bytesPerSecond: packetsPerSecond * packetSize,
    target,
  });
  await print(options.format === 'json' ? `${JSON.stringify(result)}\n` : describe(result));
}

export function configure(command: Command): void {
  command
    .description(
      "Works out the shortest epoch whose reports are confident, and the switch's width and memory.",
    )
    .requiredOption('--rate <rate>', "the link's traffic, such as 1Mpps or 10Gbps", linkRateValue)
    .option(
      '--packet-size <bytes>',
      'the mean IP length, to turn bits into packets and back',
      integerValue(20, 65535),
      700,
    )
    .addOption(
      new Option('--target <target>', 'whose pipeline to plan for')
        .choices(['bmv2', 'tofino'])
        .default('bmv2'),
    )
    .addOption(
      new Option('--format <format>', 'how to print it').choices(['table', 'json']).default('table'),
    );
  addMeasureOptions(command);
  addExamples(command, [
    'rhhh plan --rate 1Mpps --threshold 1%',
    'rhhh plan --rate 100Gbps --by dst --unit bytes --threshold 500Mbps --target tofino',
  ]).action(plan);
}
