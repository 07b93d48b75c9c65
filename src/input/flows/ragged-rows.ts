import { looksLikeAddress } from './address-cell.js';
import { ASCII } from './ascii.js';
import { ABSENT, type Cells } from './cells.js';
import type { Table } from './header.js';
import { usedColumns } from './layout.js';

const { SPACE, COMMA } = ASCII;

const FREE_TEXT = /(info|label|comments?|description|notes?|message|msg)$/i;
/** `Jan 13, 2010 …` between commas, or `2010-01-13 00:00:01` between spaces. */
const SPLIT_TIME = /^([a-z]{3} +\d\d?, ?\d{4} |\d[\d/.-]{7,9}\s+\d\d?:\d\d)/i;

/** Makes one cell of this many, starting at a column. */
function join(cells: Cells, column: number, many: number): void {
  cells.ends[column] = cells.ends[column + many - 1];
  cells.starts.copyWithin(column + 1, column + many, cells.count);
  cells.ends.copyWithin(column + 1, column + many, cells.count);
  cells.count -= many - 1;
}

function joinTimes(cells: Cells, width: number): void {
  for (let column = 0; cells.count > width && column < cells.count - 1; column++) {
    const from = cells.starts[column];
    const match = SPLIT_TIME.exec(
      cells.bytes.toString('latin1', from, Math.min(cells.ends[column + 1], from + 40)),
    );
    if (match && from + match[0].length > cells.starts[column + 1]) join(cells, column, 2);
  }
}

/**
 * tshark parts a field's several values by commas, and by default does not quote them. An ICMP error or a tunnel
 * then has a value for each IP header in every `ip.` column.
 */
function joinRepeatedFields(cells: Cells, names: readonly string[]): boolean {
  const repeating = names.flatMap((name, column) => (/^ip\./i.test(name) ? [column] : []));
  const many = 1 + (cells.count - names.length) / repeating.length;
  if (!Number.isInteger(many)) return false;
  for (const column of repeating) join(cells, column, many);
  const addresses = repeating.filter((column) => /^ip\.(src|dst)$/i.test(names[column]));
  return (
    addresses.length > 0 && addresses.every((column) => cells.text(column).split(',').every(looksLikeAddress))
  );
}

/** Lines up a row that has more or fewer cells than its header, where that can be done without a guess. */
export class RowAligner {
  readonly width: number;
  private readonly names: readonly string[];
  private readonly separator: number;
  private readonly lastUsed: number;
  private readonly isTshark: boolean;
  /** The first column whose text may hold separators. */
  private readonly freeText: number;

  constructor({ layout, splitter }: Table) {
    this.names = layout.names;
    this.width = layout.names.length;
    this.separator = splitter.separator;
    this.lastUsed = Math.max(...usedColumns(layout));
    this.isTshark = this.separator === COMMA && layout.names.some((name) => /^ip\./i.test(name));
    const free = layout.names.findIndex((name) => FREE_TEXT.test(name));
    this.freeText = free < 0 ? ABSENT : free;
  }

  /** False if the cells cannot be matched to the columns. A short last line with no line break was cut. */
  align(cells: Cells, isEnded: boolean): boolean {
    const { width, separator, names } = this;
    if (cells.count < width) {
      cells.clear(cells.count, width);
      return isEnded && separator !== SPACE && cells.count > this.lastUsed;
    }
    // A separator at the end of every line is too common for the slow work below.
    if (cells.count === width + 1 && cells.starts[width] === cells.ends[width] && !this.isTshark) return true;
    joinTimes(cells, width);
    if (this.isTshark && cells.count > width) {
      const [starts, ends, { count }] = [
        cells.starts.slice(0, cells.count),
        cells.ends.slice(0, cells.count),
        cells,
      ];
      if (joinRepeatedFields(cells, names)) return true;
      cells.starts.set(starts);
      cells.ends.set(ends);
      cells.count = count;
      const firstAddress = names.findIndex((name) => /^ip\.(src|dst)$/i.test(name));
      if (firstAddress >= 0 && looksLikeAddress(cells.text(firstAddress + 2))) return false;
    }
    while (cells.count > width && cells.starts[cells.count - 1] === cells.ends[cells.count - 1])
      cells.count--;
    return cells.count === width || (this.freeText !== ABSENT && this.freeText > this.lastUsed);
  }
}
