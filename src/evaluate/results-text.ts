import { csvCell } from '../report/csv.js';
import { formatAmount } from '../report/human.js';
import { layOutTable, printable, type Column } from '../report/text-layout.js';
import { formatThreshold } from '../report/threshold.js';
import { METRIC_NAMES, type Metric, type Result } from './experiment.js';

export const percent = (share: number): string =>
  formatThreshold({ kind: 'share', share: Number(share.toPrecision(6)) });
export const amount = (value: number): string =>
  value >= 100 ? formatAmount(Math.round(value), 'packets') : String(Number(value.toFixed(1)));

/** What an experiment's results have in common, as a sentence. */
export function describeResults([{ input, by, unit, threshold, rule, seeds }]: readonly Result[]): string {
  const spread = seeds > 1 ? `mean ± standard deviation over ${seeds} seeds` : 'one seed';
  return `${printable(input)}, ${unit} by ${by}, threshold ${percent(threshold)}, rule ${rule}; ${spread}.`;
}

export function resultColumns(results: readonly Result[]): Column[] {
  const column = (title: string, cell: (result: Result) => string): Column => ({
    title,
    align: 'right',
    cells: results.map(cell),
  });
  const spreadOf = (title: string, metric: Metric, format: (value: number) => string): Column =>
    column(title, (result) =>
      Number.isNaN(result[metric])
        ? '–'
        : format(result[metric]) + (result.seeds > 1 ? ` ±${format(result.spread[metric].sd)}` : ''),
    );
  const fraction = (value: number): string => value.toFixed(2);
  return [
    { ...column('ALGORITHM', (result) => result.algorithm), align: 'left' },
    column('PACKETS', (result) => amount(result.packets)),
    column('EPSILON', (result) => percent(result.epsilon)),
    spreadOf('PRECISION', 'precision', fraction),
    spreadOf('RECALL', 'recall', fraction),
    spreadOf('ACCURACY ERR', 'accuracyErrors', fraction),
    spreadOf('COVERAGE ERR', 'coverageErrors', fraction),
    column('FALSE POS', (result) => fraction(result.falsePositives)),
    spreadOf('OUTPUT', 'outputSize', amount),
    column('EXACT', (result) => amount(result.exactSize)),
    column('COUNTERS', (result) => amount(result.counters)),
    spreadOf('UPDATES/S', 'updatesPerSecond', amount),
  ];
}

export function resultsTable(results: readonly Result[]): string {
  return `${[results[0].experiment, describeResults(results), ...layOutTable(resultColumns(results))].join('\n')}\n`;
}

const CSV_HEAD = [
  'experiment',
  'input',
  'algorithm',
  'by',
  'unit',
  'rule',
  'threshold',
  'epsilon',
  'packets',
  'seeds',
] as const;

export function resultsCsv(results: readonly Result[]): string {
  const rows = results.map((result) => [
    ...CSV_HEAD.map((field) => result[field]),
    ...METRIC_NAMES.flatMap<string | number>((metric) =>
      Number.isNaN(result[metric]) ? ['', ''] : [result[metric], result.spread[metric].sd],
    ),
  ]);
  const header = [...CSV_HEAD, ...METRIC_NAMES.flatMap((metric) => [metric, `${metric}Sd`])];
  return [header, ...rows].map((row) => `${row.map(csvCell).join(',')}\n`).join('');
}
