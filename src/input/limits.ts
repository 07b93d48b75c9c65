const MIB = 2 ** 20;

/** Input past one of these is refused before any memory is set aside for it. */
export const LIMITS = {
  /** The captured part of a packet. libpcap stops at 256 KiB, and BIG TCP at 512 KiB. */
  packetBytes: 16 * MIB,
  /** A pcapng block. */
  blockBytes: 32 * MIB,
  /** Interfaces in one pcapng section. */
  interfaces: 65_536,
  /** A line of a flow log, or one JSON record. */
  lineBytes: 4 * MIB,
  columns: 4096,
  /** Lines above a table's header. */
  titleLines: 100,
  /** The history that a compressed file asks its reader to keep. `xz -9` needs 64 MiB, `zstd --long` 128. */
  windowBytes: 256 * MIB,
  /** Compression inside compression. */
  layers: 4,
} as const;

export function formatLimit(bytes: number): string {
  return `${bytes / MIB} MiB`;
}
