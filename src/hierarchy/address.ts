import type { Family } from './batch.js';

/** An IPv4 address in one word, or an IPv6 address in four. */
export interface Address {
  readonly family: Family;
  readonly words: Int32Array;
}

/** A CIDR block. Bits past `length` are zero. */
export interface Network extends Address {
  readonly length: number;
}

export function addressBits(family: Family): number {
  return family === 4 ? 32 : 128;
}

/** The part of a prefix's mask that falls in its `word`th word. */
export function maskWord(length: number, word: number): number {
  const bits = length - 32 * word;
  return bits <= 0 ? 0 : bits >= 32 ? -1 : -1 << (32 - bits);
}

function parseIpv4(text: string): number | undefined {
  const parts = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/.exec(text)?.slice(1).map(Number);
  if (!parts || parts.some((part) => part > 255)) return undefined;
  return (parts[0] << 24) | (parts[1] << 16) | (parts[2] << 8) | parts[3];
}

function parseGroups(text: string, mayEndInIpv4: boolean): number[] | undefined {
  if (text === '') return [];
  const parts = text.split(':');
  const ipv4 = mayEndInIpv4 ? parseIpv4(parts[parts.length - 1]) : undefined;
  if (ipv4 !== undefined) parts.pop();
  if (!parts.every((part) => /^[0-9a-f]{1,4}$/i.test(part))) return undefined;
  const groups = parts.map((part) => parseInt(part, 16));
  return ipv4 === undefined ? groups : [...groups, ipv4 >>> 16, ipv4 & 0xffff];
}

function parseIpv6(text: string): Int32Array | undefined {
  const halves = text.split('::');
  if (halves.length > 2) return undefined;
  const shortened = halves.length === 2;
  const head = parseGroups(halves[0], !shortened);
  const tail = shortened ? parseGroups(halves[1], true) : [];
  if (!head || !tail) return undefined;
  const missing = 8 - head.length - tail.length;
  if (shortened ? missing < 1 : missing !== 0) return undefined;
  const groups = [...head, ...new Array<number>(missing).fill(0), ...tail];
  return Int32Array.from([0, 2, 4, 6], (group) => (groups[group] << 16) | groups[group + 1]);
}

export function parseAddress(text: string): Address | undefined {
  if (text.includes(':')) {
    const words = parseIpv6(text);
    return words && { family: 6, words };
  }
  const word = parseIpv4(text);
  return word === undefined ? undefined : { family: 4, words: Int32Array.of(word) };
}

/** Reads `192.0.2.0/24`, or a bare address as a host. Bits past the length are cleared. */
export function parseNetwork(text: string): Network | undefined {
  const match = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text);
  const address = match && parseAddress(match[1]);
  if (!match || !address) return undefined;
  const bits = addressBits(address.family);
  const length = match[2] === undefined ? bits : Number(match[2]);
  return length > bits ? undefined : networkOf(address, length);
}

/** The block of this length that holds the address. */
export function networkOf({ family, words }: Address, length: number): Network {
  return { family, length, words: words.map((word, index) => word & maskWord(length, index)) };
}

/** Whether `inner` is `outer` or lies inside it. */
export function networkContains(outer: Network, inner: Network): boolean {
  return (
    outer.family === inner.family &&
    outer.length <= inner.length &&
    outer.words.every((word, index) => word === (inner.words[index] & maskWord(outer.length, index)))
  );
}

/** Dotted decimal, or the canonical IPv6 text of RFC 5952. */
export function formatAddress({ family, words }: Address): string {
  if (family === 4) return [24, 16, 8, 0].map((shift) => (words[0] >>> shift) & 255).join('.');
  const groups = Array.from(words).flatMap((word) => [word >>> 16, word & 0xffff]);
  let longest = { start: 0, length: 1 };
  for (let index = 0, run = 0; index < 8; index++) {
    run = groups[index] === 0 ? run + 1 : 0;
    if (run > longest.length) longest = { start: index + 1 - run, length: run };
  }
  const hex = groups.map((group) => group.toString(16));
  if (longest.length === 1) return hex.join(':');
  return `${hex.slice(0, longest.start).join(':')}::${hex.slice(longest.start + longest.length).join(':')}`;
}

export function formatNetwork(network: Network): string {
  return `${formatAddress(network)}/${network.length}`;
}
