/** A field's value. Numbers must be whole and not negative. */
export type Value = number | bigint;

/** The canonical form: big-endian, with no leading zeros, and one byte for 0. */
export function toBytestring(value: Value): Uint8Array {
  if (value < 0) throw new RangeError(`A field cannot hold the negative value ${value}`);
  if (value < 256) return Uint8Array.of(Number(value));
  const digits = value.toString(16);
  return Buffer.from(digits.length % 2 === 0 ? digits : `0${digits}`, 'hex');
}

/** For fields of up to 53 bits. Servers differ on leading zeros, so any number of them is read. */
export function numberOf(bytes: Uint8Array): number {
  let value = 0;
  for (const byte of bytes) value = value * 256 + byte;
  return value;
}

export function bigintOf(bytes: Uint8Array): bigint {
  if (bytes.length <= 6) return BigInt(numberOf(bytes));
  return BigInt(`0x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')}`);
}
