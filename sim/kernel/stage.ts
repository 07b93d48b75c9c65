import type { Batch } from '../../src/hierarchy/batch.js';
import { packetLength } from '../../src/registers/replay.js';
import type { KernelModule } from './module.js';

/** The columns in the kernel's own memory, which rows are copied to before they are counted. */
export class Stage {
  readonly rows: number;
  private readonly family: Uint8Array;
  private readonly packets: Float64Array;
  private readonly bytes: Float64Array;
  private readonly src: Int32Array[];
  private readonly dst: Int32Array[];

  constructor(module: KernelModule) {
    const { buffer } = module.memory;
    const rows = (this.rows = module.ROWS.value);
    const column = (at: number): Int32Array =>
      new Int32Array(buffer, module.ADDRESSES.value + 4 * rows * at, rows);
    this.family = new Uint8Array(buffer, module.FAMILY.value, rows);
    this.packets = new Float64Array(buffer, module.PACKETS.value, rows);
    this.bytes = new Float64Array(buffer, module.BYTES.value, rows);
    this.src = [0, 1, 2, 3].map(column);
    this.dst = [4, 5, 6, 7].map(column);
  }

  /** All but the words that only IPv6 has. */
  copy(batch: Batch, from: number, to: number): void {
    this.family.set(batch.family.subarray(from, to));
    this.packets.set(batch.packets.subarray(from, to));
    this.bytes.set(batch.bytes.subarray(from, to));
    this.src[0].set(batch.src[0].subarray(from, to));
    this.dst[0].set(batch.dst[0].subarray(from, to));
  }

  copyIpv6(batch: Batch, from: number, to: number): void {
    for (let word = 1; word < 4; word++) {
      this.src[word].set(batch.src[word].subarray(from, to));
      this.dst[word].set(batch.dst[word].subarray(from, to));
    }
  }

  /** Writes a flow record's first `count` packets as rows of their own, from `at` on. */
  spread(batch: Batch, row: number, at: number, count: number): void {
    const family = batch.family[row];
    const packets = batch.packets[row];
    const bytes = batch.bytes[row];
    const length = packetLength(bytes, packets, packets);
    const longer = packetLength(bytes, packets, 0) > length ? bytes - length * packets : 0;
    for (let index = 0; index < count; index++) {
      this.family[at + index] = family;
      this.bytes[at + index] = index < longer ? length + 1 : length;
    }
    for (let word = 0; word < (family === 6 ? 4 : 1); word++) {
      const [src, dst] = [this.src[word], this.dst[word]];
      for (let index = 0; index < count; index++) {
        src[at + index] = batch.src[word][row];
        dst[at + index] = batch.dst[word][row];
      }
    }
  }
}
