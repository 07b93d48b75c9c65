// A register's ReadResponse, written straight from its arrays: an epoch's 200,000 entries are too many to make objects of.

/** Tags of the fields on the way from ReadResponse to a bit string. */
const TAG = {
  entities: 0x0a,
  registerEntry: 0x5a,
  registerId: 0x08,
  index: 0x12,
  indexValue: 0x08,
  data: 0x1a,
  bitstring: 0x0a,
  tuple: 0x22,
  members: 0x0a,
};
const MOST_BYTES = { perEntry: 24, perPipe: 8 };

/**
 * Entries `from` up to `to`. With one array each is a bit string with no leading zeros, and with several a tuple.
 * Every message in it is under 128 bytes, so each length is one byte that is filled in afterwards.
 */
export function encodeRegisterReply(
  registerId: number,
  pipes: readonly Uint32Array[],
  from: number,
  to: number,
): Uint8Array {
  const bytes = Buffer.allocUnsafe((to - from) * (MOST_BYTES.perEntry + MOST_BYTES.perPipe * pipes.length));
  let at = 0;
  const open = (tag: number): number => {
    bytes[at] = tag;
    return (at += 2);
  };
  const close = (start: number): void => {
    bytes[start - 1] = at - start;
  };
  const varint = (tag: number, value: number): void => {
    bytes[at++] = tag;
    let rest = value;
    for (; rest > 127; rest >>>= 7) bytes[at++] = (rest & 127) | 128;
    bytes[at++] = rest;
  };
  const bitstring = (value: number): void => {
    const start = open(TAG.bitstring);
    for (let shift = (31 - Math.clz32(value | 1)) & 24; shift >= 0; shift -= 8) bytes[at++] = value >>> shift;
    close(start);
  };
  const tuple = (cell: number): void => {
    const start = open(TAG.tuple);
    for (const pipe of pipes) {
      const member = open(TAG.members);
      bitstring(pipe[cell]);
      close(member);
    }
    close(start);
  };

  for (let cell = from; cell < to; cell++) {
    const entity = open(TAG.entities);
    const entry = open(TAG.registerEntry);
    varint(TAG.registerId, registerId);
    const index = open(TAG.index);
    if (cell > 0) varint(TAG.indexValue, cell);
    close(index);
    const data = open(TAG.data);
    if (pipes.length === 1) bitstring(pipes[0][cell]);
    else tuple(cell);
    close(data);
    close(entry);
    close(entity);
  }
  return bytes.subarray(0, at);
}
