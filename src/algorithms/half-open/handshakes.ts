import type { Batch } from '../../hierarchy/batch.js';
import { Gauge } from '../common/gauge.js';
import { KeyTable } from '../common/key-table.js';

/** A key is the client's address and the server's, four words each, then both ports, then the family. */
const KEY_WORDS = 10;

// When the SYN came, and the ids of the handshakes that began just before and after it.
const TIME = 0;
const OLDER = 1;
const NEWER = 2;
const COLUMNS = 3;
const NONE = -1;

/** The TCP handshakes that have begun and not ended. When it is full it forgets the oldest. */
export class Handshakes {
  /** How many it forgot. */
  forgotten = 0;
  private readonly table = new KeyTable(new Int32Array(KEY_WORDS).fill(-1), COLUMNS, new Gauge());
  private readonly key = new Int32Array(KEY_WORDS);
  private oldest = NONE;
  private newest = NONE;

  constructor(private readonly capacity: number) {}

  /** Notes a SYN, and says whether it is the first of its handshake. */
  begin(batch: Batch, row: number): boolean {
    const { table, key } = this;
    this.readKey(batch, row, false);
    const hash = table.hashOf(key, 0);
    if (table.find(hash, key, 0) >= 0) return false;
    if (table.size === this.capacity) {
      this.remove(this.oldest);
      this.forgotten++;
    }
    const id = table.insert(hash, key, 0);
    table.values[id * COLUMNS + TIME] = batch.time[row];
    this.join(this.newest, id);
    this.join(id, NONE);
    return true;
  }

  /** Ends the row's handshake if it is open, and gives the time of its SYN. */
  end(batch: Batch, row: number, fromServer: boolean): number | undefined {
    if (this.table.size === 0) return undefined;
    this.readKey(batch, row, fromServer);
    const id = this.table.idOf(this.key);
    if (id < 0) return undefined;
    this.remove(id);
    return this.table.values[id * COLUMNS + TIME];
  }

  private readKey({ family, src, dst, sport, dport }: Batch, row: number, fromServer: boolean): void {
    const { key } = this;
    const client = fromServer ? dst : src;
    const server = fromServer ? src : dst;
    // An IPv4 row's later words are whatever an earlier row left there.
    const words = family[row] === 4 ? 1 : 4;
    for (let word = 0; word < 4; word++) {
      key[word] = word < words ? client[word][row] : 0;
      key[4 + word] = word < words ? server[word][row] : 0;
    }
    key[8] = fromServer ? (dport[row] << 16) | sport[row] : (sport[row] << 16) | dport[row];
    key[9] = family[row];
  }

  private remove(id: number): void {
    const { values } = this.table;
    this.join(values[id * COLUMNS + OLDER], values[id * COLUMNS + NEWER]);
    this.table.remove(id);
  }

  private join(older: number, newer: number): void {
    const { values } = this.table;
    if (older === NONE) this.oldest = newer;
    else values[older * COLUMNS + NEWER] = newer;
    if (newer === NONE) this.newest = older;
    else values[newer * COLUMNS + OLDER] = older;
  }
}
