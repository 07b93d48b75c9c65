/** The type of the block that starts a pcapng file. It reads the same in both byte orders. */
export const SECTION_HEADER = 0x0a0d0d0a;

export interface PcapVariant {
  readonly nanoseconds: boolean;
  readonly recordBytes: number;
}

export const PCAP_VARIANTS: ReadonlyMap<number, PcapVariant> = new Map([
  [0xa1b2c3d4, { nanoseconds: false, recordBytes: 16 }],
  [0xa1b23c4d, { nanoseconds: true, recordBytes: 16 }],
  // Alexey Kuznetzov's patches add an interface, a protocol and a packet type to each record.
  [0xa1b2cd34, { nanoseconds: false, recordBytes: 24 }],
]);

/** Which kind of capture starts with these four bytes, if any. */
export function captureAt(view: DataView, at: number): 'pcap' | 'pcapng' | undefined {
  if (view.getUint32(at) === SECTION_HEADER) return 'pcapng';
  return PCAP_VARIANTS.has(view.getUint32(at)) || PCAP_VARIANTS.has(view.getUint32(at, true))
    ? 'pcap'
    : undefined;
}
