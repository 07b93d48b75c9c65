import { RhhhError } from '../../hierarchy/errors.js';
import { LIMITS } from '../limits.js';
import { counted } from '../parser.js';
import { Cells, LINE_FEED, QUOTE, RETURN, SPACE, TAB } from './cells.js';

/** The line has not all arrived. */
export const INCOMPLETE = -1;
const UNQUOTED = -2;
/** A quote that is still open after this much, and a line break, was not meant as one. */
const LONGEST_QUOTED_BYTES = 2 ** 16;

const scratch = new Cells();

/** Cuts lines into cells, as RFC 4180 has it. A space as the separator stands for any run of blanks. */
export class LineSplitter {
  /** Line breaks inside the quoted cells of the last line. */
  innerLines = 0;
  /** 1 for each byte that ends an unquoted cell. */
  private readonly stops = new Uint8Array(256);

  constructor(
    readonly separator: number,
    private readonly quote: number = QUOTE,
  ) {
    for (const byte of [separator, LINE_FEED, RETURN, separator === SPACE ? TAB : separator])
      this.stops[byte] = 1;
  }

  /** Splits the line at `at` in `cells.bytes`, and gives the position of its line break or INCOMPLETE. */
  split(cells: Cells, at: number, isLast: boolean): number {
    const { bytes, limit, starts, ends } = cells;
    const { stops, separator, quote } = this;
    this.innerLines = 0;
    for (let count = 0; count < LIMITS.columns; at++) {
      while (at < limit && (bytes[at] === SPACE || (bytes[at] === TAB && separator !== TAB))) at++;
      let from = at;
      let to = at < limit && bytes[at] === quote ? this.closingQuote(cells, at + 1, isLast) : UNQUOTED;
      if (to === INCOMPLETE) return INCOMPLETE;
      if (to !== UNQUOTED) {
        from++;
        at = to;
      }
      while (at < limit && stops[bytes[at]] === 0) at++;
      if (at === limit && !isLast) return INCOMPLETE;
      if (to === UNQUOTED) for (to = at; to > from && bytes[to - 1] === SPACE;) to--;
      starts[count] = from;
      ends[count++] = to;
      if (at === limit || bytes[at] === LINE_FEED || bytes[at] === RETURN) {
        cells.count = separator === SPACE && from === at ? count - 1 : count;
        return at;
      }
    }
    throw new RhhhError(
      `a line passes the limit of ${counted(LIMITS.columns, 'column')}. Is this a flow log?`,
    );
  }

  /** The cells of a line that is already text. */
  splitText(line: string): string[] {
    const cells = scratch;
    cells.bytes = Buffer.from(line);
    cells.limit = cells.bytes.length;
    this.split(cells, 0, true);
    return Array.from({ length: cells.count }, (_, column) => cells.text(column));
  }

  private closingQuote({ bytes, limit }: Cells, from: number, isLast: boolean): number {
    const { quote, stops } = this;
    let lines = 0;
    for (let at = from; at < limit; at++) {
      const byte = bytes[at];
      if (byte === LINE_FEED) lines++;
      if (lines > 0 && at - from > LONGEST_QUOTED_BYTES) return UNQUOTED;
      if (byte !== quote) continue;
      let next = at + 1;
      if (next < limit && bytes[next] === quote) {
        at++;
        continue;
      }
      while (next < limit && bytes[next] === SPACE && stops[SPACE] === 0) next++;
      if (next === limit && !isLast) return INCOMPLETE;
      if (next === limit || stops[bytes[next]] === 1) {
        this.innerLines += lines;
        return at;
      }
      // Wireshark leaves quotes in its Info column as they are. On a later line, this one opens another cell.
      if (lines > 0) return UNQUOTED;
    }
    return isLast ? UNQUOTED : INCOMPLETE;
  }
}
