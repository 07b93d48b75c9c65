import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Unit } from '../../hierarchy/batch.js';
import { UsageError } from '../../hierarchy/errors.js';
import { createHierarchy, type Hierarchy, type HierarchyOptions } from '../../hierarchy/hierarchy.js';
import { DEFAULT_CONFIDENCE } from '../../report/interval.js';
import type { ReportOptions } from '../../report/report.js';
import { RULES, type Rule } from '../../report/rules.js';
import {
  DEFAULT_THRESHOLD,
  formatThreshold,
  parseThreshold,
  thresholdFits,
  type Threshold,
} from '../../report/threshold.js';
import { fractionValue, integerValue, optionParser, powerOfTwoValue } from './values.js';

/** The options that say what to count and what to report. They mean the same in every command. */
export interface MeasureOptions extends HierarchyOptions {
  readonly unit: readonly Unit[];
  readonly threshold: readonly Threshold[];
  readonly rule: Rule;
  readonly confidence: number;
  readonly sampling: number;
  readonly width?: number;
  readonly quantum?: number;
  readonly seed?: number;
}

/** Those options, checked against each other. */
export interface Measurement {
  readonly hierarchy: Hierarchy;
  readonly units: readonly Unit[];
  /** One for each unit. */
  readonly reports: readonly Required<ReportOptions>[];
  /** The smallest threshold that is a share; 1% stands in for a rate. It sets the default width and error. */
  readonly share: number;
  readonly confidence: number;
  readonly sampling: number;
  readonly width?: number;
  readonly quantum?: number;
  readonly seed: number;
  /** The paper draws every node equally often, so its rule does too. */
  readonly evenDraws?: boolean;
}

const UNITS: readonly Unit[] = ['packets', 'bytes', 'half-open'];
const SHARE_FOR_A_RATE = 0.01;

function parseUnits(text: string): Unit[] {
  const names = text.split(',').map((name) => name.trim().toLowerCase());
  const units = UNITS.filter((unit) => names.includes(unit));
  if (names.every((name) => UNITS.includes(name as Unit))) return units;
  throw new InvalidArgumentError('Give packets, bytes, packets,bytes or half-open.');
}

const parseThresholds = optionParser((text) => {
  // A comma after a bare whole number is taken as part of that number: 0,5% or 1,000pps, but not 0.05,1Gbps.
  if (/(^|,)\s*\d+,\d/.test(text))
    throw new UsageError('Write a number without commas, and decimals with a point: 0.5%.');
  return text.split(',').map(parseThreshold);
});

/** The options by name, for a command that takes only some of them. */
export function measureOptions(defaultBy: string = 'src,dst'): Record<keyof MeasureOptions, Option> {
  return {
    by: new Option(
      '--by <dimensions>',
      `src, dst or src,dst; for files also proto, sport, dport, time`,
    ).default(defaultBy, defaultBy),
    levels: new Option('--levels <levels>', 'IPv4 levels: bytes, nibbles, bits, or lengths (default: bytes)'),
    levels6: new Option('--levels6 <levels>', 'IPv6 levels, likewise (default: 128,64,48,32,0)'),
    unit: new Option('--unit <units>', 'packets, bytes or packets,bytes; for captures also half-open')
      .argParser(parseUnits)
      .default(['packets'], 'packets'),
    threshold: new Option(
      '--threshold <threshold>',
      'a share such as 1% or 0.01, or a rate such as 50kpps or 1Gbps',
    )
      .argParser(parseThresholds)
      .default([DEFAULT_THRESHOLD], '5%'),
    rule: new Option('--rule <rule>', 'when a prefix is reported').choices(RULES).default('estimate'),
    confidence: new Option('--confidence <share>', 'how often an interval holds the true count')
      .argParser(fractionValue(0.5, 1))
      .default(DEFAULT_CONFIDENCE, '99%'),
    sampling: new Option('--sampling <n>', 'update on one packet in n')
      .argParser(integerValue(1, 65536))
      .default(1),
    width: new Option('--width <cells>', "cells in a node's row (default: 512, or 10 / threshold)").argParser(
      powerOfTwoValue(1, 2 ** 24),
    ),
    quantum: new Option('--quantum <bytes>', 'bytes that one vote stands for (default: 2048)').argParser(
      powerOfTwoValue(1, 65536),
    ),
    seed: new Option('--seed <n>', 'makes a run repeatable (default: random)').argParser(
      integerValue(0, 2 ** 32 - 1),
    ),
  };
}

export function addMeasureOptions(command: Command, defaultBy?: string): Command {
  command.optionsGroup('What to count:');
  for (const option of Object.values(measureOptions(defaultBy))) command.addOption(option);
  return command.optionsGroup('Options:');
}

/** With two units, each takes the rate in its own unit, or else the share. */
function thresholdFor(unit: Unit, thresholds: readonly Threshold[]): Threshold {
  const fitting = thresholds.filter((threshold) => thresholdFits(threshold, unit));
  const chosen = fitting.find((threshold) => threshold.kind === 'rate') ?? fitting[0];
  if (chosen) return chosen;
  throw new UsageError(
    `--threshold ${formatThreshold(thresholds[0])} is not a rate of ${unit}. ` +
      'Give a share such as 5%, or a rate for each --unit: 50kpps for packets, 1Gbps for bytes, 50kpps,1Gbps for both.',
  );
}

export function measurementFrom(options: MeasureOptions): Measurement {
  const { unit: units, rule, confidence, sampling, width, quantum } = options;
  const reports = units.map((unit) => ({
    unit,
    threshold: thresholdFor(unit, options.threshold),
    rule,
    confidence,
  }));
  const unused = options.threshold.find(
    (threshold) => !reports.some((report) => report.threshold === threshold),
  );
  if (unused) {
    throw new UsageError(
      `--threshold ${formatThreshold(unused)} would apply to nothing. Give one threshold for each --unit.`,
    );
  }
  const shares = reports.map(({ threshold }) =>
    threshold.kind === 'share' ? threshold.share : SHARE_FOR_A_RATE,
  );
  const seed = options.seed ?? Math.floor(Math.random() * 2 ** 32);
  const hierarchy = createHierarchy(options);
  return {
    hierarchy,
    units,
    reports,
    share: Math.min(...shares),
    confidence,
    sampling,
    width,
    quantum,
    seed,
  };
}
