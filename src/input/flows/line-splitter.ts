import { RhhhError } from '../../hierarchy/errors.js';
import { counted } from '../../hierarchy/integer-text.js';
import { LIMITS } from '../limits.js';
import { ASCII } from './ascii.js';
import { Cells } from './cells.js';

const { TAB, LINE_FEED, RETURN, SPACE, QUOTE, HASH } = ASCII;

/** The line has not all arrived. */
export const INCOMPLETE = -1;
const UNQUOTED = -2;
/** A quote that is still open after this much, and a line break, was not meant as one. */
const LONGEST_QUOTED_BYTES = 2 ** 16;

const EACH_BYTE = 0x01010101;
const TOP_BITS = 0x80808080 | 0;

const scratch = new Cells();

function trimCells({ bytes, starts, ends, count }: Cells): void {
  for (let column = 0; column < count; column++) {
    let from = starts[column];
    let to = ends[column];
    while (from < to && (bytes[from] === SPACE || bytes[from] === TAB)) from++;
    while (from < to && bytes[to - 1] === SPACE) to--;
    starts[column] = from;
    ends[column] = to;
  }
}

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
    this.innerLines = 0;
    const stop = this.quote === QUOTE ? this.splitPlain(cells, at) : INCOMPLETE;
    return stop === INCOMPLETE ? this.splitAny(cells, at, isLast) : stop;
  }

  /** Four bytes at a time, for a whole line with no quotes. It gives up on any other. */
  private splitPlain(cells: Cells, from: number): number {
    const { view, starts, ends } = cells;
    const { separator } = this;
    const separators = Math.imul(separator, EACH_BYTE);
    const last = cells.limit - 4;
    let count = 0;
    let hasBlanks = false;
    starts[0] = from;
    for (let at = from; at <= last && count < LIMITS.columns - 4; at += 4) {
      const word = view.getInt32(at, true);
      const others = word ^ separators;
      // A byte's top bit is set if it is the separator or sorts before `#`. A borrow may set one more, harmlessly.
      let marks = (((others - EACH_BYTE) & ~others) | ((word - HASH * EACH_BYTE) & ~word)) & TOP_BITS;
      for (; marks !== 0; marks &= marks - 1) {
        const shift = 24 - Math.clz32(marks & -marks);
        const byte = (word >> shift) & 255;
        const position = at + (shift >> 3);
        if (byte === separator) {
          if (byte === SPACE && position === starts[count]) return INCOMPLETE;
          ends[count++] = position;
          starts[count] = position + 1;
        } else if (byte === LINE_FEED || byte === RETURN) {
          if (separator === SPACE && (hasBlanks || position === starts[count])) return INCOMPLETE;
          ends[count] = position;
          cells.count = count + 1;
          if (hasBlanks) trimCells(cells);
          return position;
        } else if (byte === QUOTE) {
          return INCOMPLETE;
        } else if (byte === SPACE || byte === TAB) {
          hasBlanks = true;
        }
      }
    }
    return INCOMPLETE;
  }

  private splitAny(cells: Cells, at: number, isLast: boolean): number {
    const { bytes, limit, starts, ends } = cells;
    const { stops, separator, quote } = this;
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
    const bytes = Buffer.from(line);
    cells.show({ bytes, view: new DataView(bytes.buffer, bytes.byteOffset), end: bytes.length });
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
