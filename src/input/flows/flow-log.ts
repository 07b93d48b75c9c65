import type { Batch } from '../../hierarchy/batch.js';
import { RhhhError } from '../../hierarchy/errors.js';
import { formatLimit, LIMITS } from '../limits.js';
import type { ParserOptions } from '../parser.js';
import { Cells, decodeText } from './cells.js';
import { assumptionsOf, refusalOf } from './layout-checks.js';
import type { Layout } from './layout.js';
import { RowFaults, type Fault } from './row-faults.js';
import { RowReader } from './row-reader.js';

/** A line this long is not looked at again until it has grown by a quarter. */
const LONG_LINE_BYTES = 2 ** 16;

/** What tables and JSON logs share: the columns in force, the place in the file, and what has gone wrong. */
export class FlowLog {
  readonly cells = new Cells();
  /** The current record: its first line, and its place in `cells.bytes`. */
  line = 1;
  from = 0;
  to = 0;
  /** Records that were counted. */
  records = 0;
  /** Why the columns in force cannot answer the question. */
  refusal?: RhhhError;
  private reader?: RowReader;
  private assumptions: string[] = [];
  private readonly told = new Set<string>();
  private readonly faults = new RowFaults();
  private unreadable = 0;
  private retryAt = 0;

  constructor(private readonly options: ParserOptions) {}

  readonly text = (): string => decodeText(this.cells.bytes, this.from, this.to);

  use(layout: Layout, separator: number): void {
    this.reader = new RowReader(layout, separator, this.options);
    this.refusal = refusalOf(layout, this.options);
    this.assumptions = assumptionsOf(layout, this.options);
  }

  /** Counts the record in `cells`, or gives the reason that it cannot. */
  read(batch: Batch): Fault | undefined {
    const { reader } = this;
    if (!reader) return 'columns';
    const rows = batch.length;
    let fault: Fault | undefined;
    try {
      fault = reader.read(this.cells, batch);
    } catch (error) {
      if (error instanceof RhhhError) error.message = `line ${this.line}: ${error.message}`;
      throw this.refusal ?? error;
    }
    if (this.refusal && (!fault || fault === 'count')) {
      batch.length = rows;
      if (this.records > 0) throw this.refusal;
      return 'columns';
    }
    if (fault) return fault;
    this.records++;
    if (reader.blemish) this.faults.add(reader.blemish, this.line, this.text);
    if (this.assumptions.length > 0) this.tellAssumptions();
    return undefined;
  }

  /** A record that is in order but has nothing to count, such as AWS's NODATA, does not make a log unreadable. */
  skip(fault: Fault): void {
    this.faults.add(fault, this.line, this.text);
    if (fault !== 'noAddress' && fault !== 'event') this.unreadable++;
  }

  /** What came before a table's real header was its title. */
  forgetSkipped(): void {
    this.faults.clear();
    this.unreadable = 0;
  }

  get isHopeless(): boolean {
    return this.records === 0 && this.unreadable > LIMITS.leadingLines;
  }

  /** Whether the record that was incomplete is worth scanning again, with this many bytes waiting. */
  isWorthRetrying(waiting: number): boolean {
    return waiting >= this.retryAt;
  }

  /** Refuses a record that is too long, whole or not. */
  checkLength(length: number, isWhole: boolean): void {
    this.retryAt = isWhole || length < LONG_LINE_BYTES ? 0 : 1.25 * length;
    if (length <= LIMITS.lineBytes) return;
    throw new RhhhError(
      `line ${this.line} passes the limit of ${formatLimit(LIMITS.lineBytes)} for a record. Is this a flow log?`,
    );
  }

  /** Reports what was skipped. A log with rows, of which none can be read, is refused. */
  finish(advice: string): void {
    if (this.records === 0 && this.refusal) throw this.refusal;
    const faults = this.faults.describe();
    if (this.records === 0 && this.unreadable > 0)
      throw new RhhhError(`no row can be read. ${advice}\n${faults.join('\n')}`);
    for (const fault of faults) this.options.onWarning(fault);
  }

  private tellAssumptions(): void {
    for (const note of this.assumptions.splice(0)) {
      if (!this.told.has(note)) this.options.onNote(note);
      this.told.add(note);
    }
  }
}
