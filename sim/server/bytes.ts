import { Refusal } from './dialect.js';

/** With no leading zeros, and one byte for 0. */
export function toBytes(value: bigint | number): Uint8Array {
  const digits = value.toString(16);
  return Buffer.from(digits.length % 2 === 0 ? digits : `0${digits}`, 'hex');
}

/** Takes leading zeros, and refuses an empty string or a value that is too wide, as real servers do. */
export function fromBytes(bytes: Uint8Array, bitwidth: number): bigint {
  let value = 0n;
  for (const byte of bytes) value = (value << 8n) | BigInt(byte);
  if (bytes.length > 0 && value >> BigInt(bitwidth) === 0n) return value;
  throw new Refusal('INVALID_ARGUMENT', `Bytestring provided does not fit within ${bitwidth} bits`);
}
