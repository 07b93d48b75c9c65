import { DIMENSIONS, isSide, type FieldDimension } from '../hierarchy/dimensions.js';
import type { Hitter, Report } from './report.js';

const REPORT_COLUMNS = [
  'start',
  'end',
  'by',
  'unit',
  'algorithm',
  'total',
  'threshold',
  'complete',
  'confident',
] as const;
const HITTER_COLUMNS = ['src', 'dst', 'count', 'low', 'high', 'conditioned', 'srcName', 'dstName'] as const;

function hitterColumns(report: Report): (keyof Hitter)[] {
  const by = report.by.split(',');
  const fields = DIMENSIONS.filter((name): name is FieldDimension => !isSide(name) && by.includes(name));
  return [...HITTER_COLUMNS, ...fields];
}

/** Quoted as RFC 4180 asks. Text that a spreadsheet would run as a formula gets an apostrophe first. */
export function csvCell(value: string | number | boolean | undefined): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = /^(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvHeader(report: Report): string {
  return `${[...REPORT_COLUMNS, ...hitterColumns(report)].join(',')}\n`;
}

/** A row for each hitter. An epoch with none gets one row without a prefix, so that it is not lost. */
export function csvRows(report: Report): string {
  const head = REPORT_COLUMNS.map((column) => csvCell(report[column]));
  const columns = hitterColumns(report);
  const hitters: readonly Partial<Hitter>[] = report.hitters.length > 0 ? report.hitters : [{}];
  return hitters
    .map((hitter) => `${[...head, ...columns.map((column) => csvCell(hitter[column]))].join(',')}\n`)
    .join('');
}
