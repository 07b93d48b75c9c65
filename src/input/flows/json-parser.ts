import type { Batch } from '../../hierarchy/batch.js';
import type { ByteWindow } from '../byte-window.js';
import type { Parser, ParserOptions, Pause } from '../parser.js';
import { ASCII } from './ascii.js';
import { recognise } from './column-names.js';
import { FlowLog } from './flow-log.js';
import { ENVELOPE, INCOMPLETE, JsonScanner } from './json-scanner.js';
import { layoutOf } from './layout.js';
import { ROWS_PER_RECORD } from './row-reader.js';

const { LINE_FEED, SPACE, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT } = ASCII;

/** What may stand between records: the punctuation of a list, and the bytes of a byte-order mark. */
const FILLER = new Set([COMMA, OPEN_ARRAY, CLOSE_ARRAY, CLOSE_OBJECT, 0xef, 0xbb, 0xbf]);
const ADVICE = 'If the wrong keys were chosen, name them with --columns.';

/** Reads JSON objects: one to a line, or spread over several, or in a list. */
export class JsonParser implements Parser {
  private readonly log: FlowLog;
  private readonly scanner: JsonScanner;
  /** How many keys the layout in force has been checked against. */
  private knownKeys = 0;
  private isInEnvelope = false;
  private isPastList = false;

  constructor(private readonly options: ParserOptions) {
    this.log = new FlowLog(options);
    this.scanner = new JsonScanner(this.log.cells);
  }

  parse(window: ByteWindow, batch: Batch): Pause {
    const { log, scanner } = this;
    const { bytes, end, ended } = window;
    if (!ended && !log.isWorthRetrying(window.length)) return 'hungry';
    log.cells.show(window);
    while (window.at < end) {
      const { at } = window;
      const byte = bytes[at];
      if (byte !== OPEN_OBJECT && (byte <= SPACE || FILLER.has(byte) || this.isPastList)) {
        if (byte === LINE_FEED) log.line++;
        if (byte === CLOSE_ARRAY) this.isPastList = this.isInEnvelope;
        window.at++;
        continue;
      }
      if (batch.length + ROWS_PER_RECORD > batch.time.length) return 'full';
      scanner.mayBeEnvelope = log.records === 0 || this.isPastList;
      const stop = byte === OPEN_OBJECT ? scanner.scan(at) : undefined;
      log.from = at;
      if (stop === ENVELOPE) {
        [this.isInEnvelope, this.isPastList] = [true, false];
        log.line += scanner.lines;
        window.at = scanner.listAt;
      } else if (stop !== undefined && stop >= 0) {
        log.checkLength(stop - at, true);
        log.to = window.at = stop;
        this.readRecord(batch);
        log.line += scanner.lines;
      } else if ((stop === INCOMPLETE && !ended) || !this.skipLine(window)) {
        log.checkLength(end - at, false);
        break;
      }
      if (log.isHopeless) this.finish();
    }
    return 'hungry';
  }

  finish(): void {
    this.log.finish(ADVICE);
  }

  private readRecord(batch: Batch): void {
    const { log, options } = this;
    const { names } = this.scanner.keys;
    if (names.length > this.knownKeys) {
      // Zeek and others leave out a key that has no value, so a later record may bring a column.
      if (log.records === 0 || options.columns || names.slice(this.knownKeys).some(recognise))
        log.use(layoutOf([...names], options.columns), COMMA);
      this.knownKeys = names.length;
    }
    const fault = log.read(batch);
    if (fault) log.skip(fault);
  }

  /** False if the line has not all arrived. */
  private skipLine(window: ByteWindow): boolean {
    const length = window.bytes.subarray(window.at, window.end).indexOf(LINE_FEED);
    if (length < 0 && !window.ended) return false;
    this.log.to = window.at = length < 0 ? window.end : window.at + length;
    this.log.checkLength(this.log.to - this.log.from, true);
    this.log.skip('json');
    return true;
  }
}
