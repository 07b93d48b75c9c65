import type { Gauge } from './gauge.js';

// An entry is its hash, the next id in its chain, and then its key.
const HASH = 0;
const NEXT = 1;
const KEY = 2;
const END = -1;
/** In place of the next id, marks an entry as free. Its hash is then the next free id. */
const FREE = -2;
const FIRST_CAPACITY = 8;
/** Sparse chains keep the branches of a look-up predictable. */
const CHAINS_PER_ENTRY = 8;

/**
 * A hash table of keys under one mask, with a few numbers for each. Unlike a `KeyIndex` it can forget a key.
 * Keys are passed unmasked, as an array and an offset. An id lasts until its key is removed, and is then reused.
 */
export class KeyTable {
  size = 0;
  /** Every id is below this. */
  end = 0;
  /** Holds the keys, at `offsetOf(id)`. This and `values` are replaced as the table grows. */
  entries: Int32Array;
  /** An id's numbers start at `id * columns`. A new key's are left for the caller to set. */
  values: Float64Array;
  private chains = new Int32Array(FIRST_CAPACITY * CHAINS_PER_ENTRY).fill(END);
  private shift = Math.clz32(this.chains.length - 1);
  private firstFree = END;
  private readonly words: number;
  private readonly stride: number;

  constructor(
    private readonly mask: Int32Array,
    private readonly columns: number,
    private readonly gauge: Gauge,
  ) {
    this.words = mask.length;
    this.stride = KEY + mask.length;
    this.entries = new Int32Array(FIRST_CAPACITY * this.stride);
    this.values = new Float64Array(FIRST_CAPACITY * columns);
  }

  hashOf(keys: Int32Array, at: number): number {
    const { mask, words } = this;
    let hash = Math.imul(keys[at] & mask[0], 0x9e3779b1);
    for (let word = 1; word < words; word++) {
      hash = Math.imul(hash ^ (hash >>> 15) ^ (keys[at + word] & mask[word]), 0x9e3779b1);
    }
    return hash;
  }

  /** The key's id, or -1. */
  find(hash: number, keys: Int32Array, at: number): number {
    const { entries, stride } = this;
    let id = this.chains[hash >>> this.shift];
    while (id !== END) {
      const entry = id * stride;
      if (entries[entry + HASH] === hash && this.matches(entry, keys, at)) break;
      id = entries[entry + NEXT];
    }
    return id;
  }

  /** `find`, for a caller that will not go on to insert the key. */
  idOf(keys: Int32Array, at: number = 0): number {
    return this.find(this.hashOf(keys, at), keys, at);
  }

  /** Adds a key that is absent, under the id that was freed last if there is one. */
  insert(hash: number, keys: Int32Array, at: number): number {
    let id = this.firstFree;
    if (id !== END) this.firstFree = this.entries[id * this.stride + HASH];
    else id = this.newId();
    this.link(id, hash, keys, at);
    this.size++;
    this.gauge.take(1);
    return id;
  }

  remove(id: number): void {
    this.unlink(id);
    this.entries[id * this.stride + NEXT] = FREE;
    this.entries[id * this.stride + HASH] = this.firstFree;
    this.firstFree = id;
    this.size--;
    this.gauge.release(1);
  }

  /** Gives an id that is in use to a key that is absent. */
  replace(id: number, hash: number, keys: Int32Array, at: number): void {
    this.unlink(id);
    this.link(id, hash, keys, at);
  }

  inUse(id: number): boolean {
    return this.entries[id * this.stride + NEXT] !== FREE;
  }

  offsetOf(id: number): number {
    return id * this.stride + KEY;
  }

  /** Each step of the hash can be undone, so keys with one hash that agree on every later word agree on the first. */
  private matches(entry: number, keys: Int32Array, at: number): boolean {
    const { entries, mask, words } = this;
    for (let word = 1; word < words; word++) {
      if (entries[entry + KEY + word] !== (keys[at + word] & mask[word])) return false;
    }
    return true;
  }

  private link(id: number, hash: number, keys: Int32Array, at: number): void {
    const { entries, chains, mask, words } = this;
    const entry = id * this.stride;
    const chain = hash >>> this.shift;
    entries[entry + HASH] = hash;
    entries[entry + NEXT] = chains[chain];
    chains[chain] = id;
    for (let word = 0; word < words; word++) entries[entry + KEY + word] = keys[at + word] & mask[word];
  }

  private unlink(id: number): void {
    const { entries, chains, stride } = this;
    const chain = entries[id * stride + HASH] >>> this.shift;
    const next = entries[id * stride + NEXT];
    let before = chains[chain];
    if (before === id) {
      chains[chain] = next;
      return;
    }
    while (entries[before * stride + NEXT] !== id) before = entries[before * stride + NEXT];
    entries[before * stride + NEXT] = next;
  }

  private newId(): number {
    if (this.end * this.stride === this.entries.length) this.grow();
    return this.end++;
  }

  /** Every id is in use when this is called. */
  private grow(): void {
    const { entries, values, stride, end } = this;
    this.entries = new Int32Array(2 * end * stride);
    this.values = new Float64Array(2 * end * this.columns);
    this.values.set(values);
    this.chains = new Int32Array(2 * end * CHAINS_PER_ENTRY).fill(END);
    this.shift--;
    for (let id = 0; id < end; id++) this.link(id, entries[id * stride + HASH], entries, this.offsetOf(id));
  }
}
