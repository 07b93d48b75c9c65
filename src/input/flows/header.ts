import type { ColumnChoices } from '../options.js';
import { looksLikeAddress } from './address-cell.js';
import { ASCII } from './ascii.js';
import { hasAddress } from './layout-checks.js';
import { hasAny, layoutOf, usedColumns, type Layout } from './layout.js';
import { LineSplitter } from './line-splitter.js';

const { SPACE, QUOTE, APOSTROPHE } = ASCII;

/** How to read the lines of a table. */
export interface Table {
  readonly layout: Layout;
  readonly splitter: LineSplitter;
}

const SEPARATORS = [',', '\t', ';', '|', ' '];

const AWS_DEFAULT =
  'version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status';
const AWS_ROW = /^\d\d? \S+ (eni-\S+|-) (\S+ ){2}((\d+|-) ){5}\d{9,} \d{9,} \S+ (OK|NODATA|SKIPDATA)( |$)/i;
const ZEEK_START =
  'ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto service duration orig_bytes resp_bytes conn_state local_orig';
const ZEEK_END = 'missed_bytes history orig_pkts orig_ip_bytes resp_pkts resp_ip_bytes';
const zeekRow = (flags: number): RegExp =>
  new RegExp(`^\\S+ C\\w+ (\\S+ \\d+ ){2}(\\S+ ){6}([TF-] ){${flags}}\\d+ ([a-z^]+|-)( \\d+){4}( |$)`, 'i');

/** Logs that often come without their header, by how their cells look when joined by spaces. */
const KNOWN_ROWS: readonly [RegExp, string][] = [
  [AWS_ROW, AWS_DEFAULT],
  // An export from CloudWatch puts its own time first.
  [new RegExp(`^\\S+ ${AWS_ROW.source.slice(1)}`, 'i'), `exported ${AWS_DEFAULT}`],
  [zeekRow(2), `${ZEEK_START} local_resp ${ZEEK_END}`],
  [zeekRow(1), `${ZEEK_START} ${ZEEK_END}`],
  [
    /^\d{4}-\S+ \S+ \d{4}-\S+ \S+ [\d.]+ (\S+ ){5}[.A-Z]{6,8}( \d+){6}( |$)/,
    'ts te td sa da sp dp pr flg fwd stos ipkt ibyt opkt obyt',
  ],
];

/** The line cut at each separator that it holds, the cut with the most cells first. */
function cuts(line: string, separators: readonly string[]): { splitter: LineSplitter; cells: string[] }[] {
  const present = separators.filter((separator) => line.includes(separator));
  return (present.length > 0 ? present : [',']).map((separator) => {
    const splitter = new LineSplitter(separator.charCodeAt(0), /^'.*'$/.test(line) ? APOSTROPHE : QUOTE);
    return { splitter, cells: splitter.splitText(line) };
  });
}

export function hasAddressText(line: string): boolean {
  return line.split(/[\s,;|"']+/, 200).some(looksLikeAddress);
}

export const strength = ({ layout }: Table): number => usedColumns(layout).length - layout.unmatched.length;

function strongest(tables: readonly Table[]): Table | undefined {
  return tables.toSorted((a, b) => strength(b) - strength(a))[0];
}

/** The table that this line is the header of, if it names an address column. */
export function tableFromHeader(line: string, choices?: ColumnChoices): Table | undefined {
  // Zeek's marker fills the first cell, so its names are one place to the right of their columns.
  const zeek = /^\ufeff?"?#fields"?(.)(.*)/is.exec(line);
  const names = zeek?.[2] ?? line.replace(/^\ufeff?(#+|\/\/|%) *(fields: *)?(?=[\p{L}"])/iu, '');
  const isWritten = zeek && zeek[1].charCodeAt(0) < 128;
  return strongest(
    cuts(names, isWritten ? [zeek[1]] : SEPARATORS)
      .map(({ splitter, cells }) => ({ splitter, layout: layoutOf(cells, choices) }))
      .filter(({ layout, splitter }) => {
        // A title such as "Traffic by source" is not a header.
        const isProse = splitter.separator === SPACE && usedColumns(layout).length < 2;
        return hasAddress(layout) && !isProse;
      }),
  );
}

/** The table that this line is a row of: one whose columns are given by position, or a well-known one. */
export function tableFromRow(line: string, choices: ColumnChoices = {}): Table | undefined {
  for (const { splitter, cells } of cuts(line, SEPARATORS)) {
    const joined = cells.map((cell) => cell || '-').join(' ');
    const onlyAddresses =
      cells.length <= 2 && cells.every((cell) => !/[\s,;]/.test(cell) && looksLikeAddress(cell));
    const known = onlyAddresses ? 'src dst' : KNOWN_ROWS.find(([pattern]) => pattern.test(joined))?.[1];
    const names = known?.split(' ') ?? [];
    if (splitter.separator === SPACE && names[0] === 'ts' && names[1] === 'te') continue;
    const layout = layoutOf(
      cells.map((_, column) => names[column] ?? ''),
      choices,
    );
    const addresses = (['src', 'dst'] as const)
      .filter((side) => hasAny(layout, side))
      .map((side) => cells[layout.columns[side]]);
    const isChosen =
      addresses.length > 0 &&
      addresses.every((cell) => /^\d+$/.test(cell) || (!/\s/.test(cell) && looksLikeAddress(cell)));
    if (known || (isChosen && layout.unmatched.length === 0)) return { splitter, layout };
  }
  return undefined;
}

/** The cells of a line whose separator is not known. */
export function likelyCells(line: string): string[] {
  const all = cuts(line, SEPARATORS);
  const marked = all.filter(({ splitter }) => splitter.separator !== SPACE);
  return (marked.length > 0 ? marked : all).toSorted((a, b) => b.cells.length - a.cells.length)[0].cells;
}
