import { parseAddress } from '../../src/hierarchy/address.js';

type Part = string | Uint8Array;

/** Joins bytes and hexadecimal text. */
export const bytes = (...parts: Part[]) =>
  Buffer.concat(
    parts.map((part) => (typeof part === 'string' ? Buffer.from(part.replaceAll(' ', ''), 'hex') : part)),
  );

export function u16(value: number, littleEndian = false) {
  const field = Buffer.from([value >> 8, value]);
  return littleEndian ? field.reverse() : field;
}

export function u32(value: number, littleEndian = false) {
  const field = Buffer.from([value >> 24, value >> 16, value >> 8, value]);
  return littleEndian ? field.reverse() : field;
}

const address = (text: string) => bytes(...Array.from(parseAddress(text)!.words, (word) => u32(word)));

export const udp = (dport: number, ...payload: Part[]) =>
  bytes(u16(40_000), u16(dport), u16(8 + bytes(...payload).length), '0000', ...payload);

/** An IP packet of either version. */
export function ip(src: string, dst: string, protocol = 17, payload: Part = udp(40_001, '00'.repeat(12))) {
  const body = bytes(payload);
  const addresses = [address(src), address(dst)];
  if (src.includes(':'))
    return bytes('60000000', u16(body.length), u16((protocol << 8) | 64), ...addresses, body);
  return bytes(
    '4500',
    u16(20 + body.length),
    '0001 0000',
    u16((64 << 8) | protocol),
    '0000',
    ...addresses,
    body,
  );
}

export const V4 = ip('192.0.2.1', '198.51.100.2');
export const V6 = ip('2001:db8::1', '2001:db8::2');
export const [V4_FLOW, V6_FLOW] = ['192.0.2.1>198.51.100.2 1 40', '2001:db8::1>2001:db8::2 1 60'];

export const MACS = '00000c112233 00000c445566';
export const ethernet = (...rest: Part[]) => bytes(MACS, ...rest);

export interface Packet {
  data: Uint8Array;
  seconds?: number;
  fraction?: number;
  wireLength?: number;
}

export function pcap(
  packets: (Packet | Buffer)[],
  { link = 1, magic = 0xa1b2c3d4, littleEndian = true, minor = 4 } = {},
) {
  const word = (value: number) => u32(value, littleEndian);
  const records = packets.map((packet) => {
    const {
      data,
      seconds = 1,
      fraction = 0,
      wireLength = data.length,
    }: Packet = 'data' in packet ? packet : { data: packet };
    const lengths = [word(data.length), word(wireLength)];
    const extra = magic === 0xa1b2cd34 ? '00'.repeat(8) : '';
    return bytes(word(seconds), word(fraction), ...(minor < 3 ? lengths.reverse() : lengths), extra, data);
  });
  const version = [u16(2, littleEndian), u16(minor, littleEndian)];
  return Buffer.concat([
    bytes(word(magic), ...version, word(0), word(0), word(262_144), word(link)),
    ...records,
  ]);
}

const padded = (data: Uint8Array) => bytes(data, '00'.repeat(-data.length & 3));

/** Makers of pcapng blocks in one byte order. */
export function pcapng(littleEndian = true) {
  const [half, word] = [
    (value: number) => u16(value, littleEndian),
    (value: number) => u32(value, littleEndian),
  ];
  const block = (type: number, ...parts: Part[]) => {
    const body = padded(bytes(...parts));
    return bytes(word(type), word(body.length + 12), body, word(body.length + 12));
  };
  const record = (ticks: bigint, data: Uint8Array) =>
    bytes(
      word(Number(ticks >> 32n)),
      word(Number(ticks & 0xffffffffn)),
      word(data.length),
      word(data.length),
      data,
    );
  return {
    block,
    section: block(0x0a0d0d0a, word(0x1a2b3c4d), half(1), half(0), 'ff'.repeat(8)),
    option: (code: number, value: Part) => bytes(half(code), half(bytes(value).length), padded(bytes(value))),
    link: (type: number, ...options: Part[]) => block(1, half(type), '0000', word(0), ...options),
    packet: (id: number, ticks: bigint, data: Uint8Array) => block(6, word(id), record(ticks, data)),
    obsolete: (id: number, ticks: bigint, data: Uint8Array) =>
      block(2, half(id), half(7), record(ticks, data)),
    simple: (data: Uint8Array) => block(3, word(data.length), data),
  };
}
