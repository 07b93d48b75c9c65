// Field numbers here are the P4Runtime specification's, and the other side of each test is Google's protobuf runtime.
import { Metadata } from '@grpc/grpc-js';
import fc from 'fast-check';
import jspb from 'google-protobuf';
import { expect, test } from 'vitest';
import { P4Info, Register } from '../../src/generated/p4/config/v1/p4info.js';
import { StreamMessageRequest, WriteRequest } from '../../src/generated/p4/v1/p4runtime.js';
import { bigintOf, numberOf, toBytestring } from '../../src/p4runtime/bytestring.js';
import { changeEncoder } from '../../src/p4runtime/changes.js';
import { refusalsOf } from '../../src/p4runtime/errors.js';
import { Program } from '../../src/p4runtime/program.js';
import { RegisterScanner } from '../../src/p4runtime/register-values.js';
import { FOREIGN_P4INFO } from '../controller/support.js';

/** The values at a path of field numbers: decimal for a number, hexadecimal for bytes. */
function at(bytes: Uint8Array, ...[field, ...rest]: number[]): string[] {
  const found: string[] = [];
  for (const reader = new jspb.BinaryReader(bytes); reader.nextField();) {
    if (reader.getFieldNumber() !== field) reader.skipField();
    else if (rest.length > 0) found.push(...at(reader.readBytes(), ...rest));
    else
      found.push(
        reader.isDelimited() ? Buffer.from(reader.readBytes()).toString('hex') : reader.readUint64String(),
      );
  }
  return found;
}

function message(...fields: [number, number | Uint8Array | string][]) {
  const writer = new jspb.BinaryWriter();
  for (const [field, value] of fields) {
    if (typeof value === 'number') writer.writeUint32(field, value);
    else writer.writeBytes(field, Buffer.from(value));
  }
  return writer.getResultBuffer();
}

const state = {
  registers: [{ preamble: { id: 22, name: 'In.cells' } }],
  counters: [{ preamble: { id: 18, name: 'In.seen' } }],
};
const encode = changeEncoder(new Program(P4Info.fromJSON({ ...FOREIGN_P4INFO, ...state })));
const write = (change: Parameters<typeof encode>[0]) =>
  WriteRequest.encode({
    deviceId: 2n ** 64n - 1n,
    electionId: { high: 3n, low: 4n },
    updates: [encode(change)],
  }).finish();

test('a table entry', () => {
  const match = { src: { value: 0x2001n << 112n, mask: 0xffffn << 112n }, port: { low: 0, high: 1023 } };
  const bytes = write({
    table: 'acl',
    type: 'insert',
    row: { match, action: 'forward', params: { port: 511 } },
  });
  expect([at(bytes, 1), at(bytes, 3, 1), at(bytes, 3, 2), at(bytes, 4, 1)].flat()).toEqual([
    '18446744073709551615',
    '3',
    '4',
    '1',
  ]);
  const entry = (...path: number[]) => at(bytes, 4, 2, 2, ...path);
  expect([entry(1), entry(4), entry(2, 1)]).toEqual([[String(0x02000002)], ['1'], ['1', '2']]);
  expect([entry(2, 3, 1), entry(2, 3, 2)].flat()).toEqual(['2001'.padEnd(32, '0'), 'ffff'.padEnd(32, '0')]);
  expect([entry(2, 6, 1), entry(2, 6, 2)].flat()).toEqual(['00', '03ff']);
  expect([entry(3, 1, 1), entry(3, 1, 4, 2), entry(3, 1, 4, 3)].flat()).toEqual([
    String(0x01000001),
    '1',
    '01ff',
  ]);
});

test('a match on the whole range is left out, and a default action has no priority', () => {
  const row = { action: 'forward', params: { port: 1 } };
  const whole = write({
    table: 'acl',
    type: 'insert',
    row: { ...row, match: { port: { low: 0, high: 65535 } } },
  });
  expect([at(whole, 4, 2, 2, 2), at(whole, 4, 2, 2, 4)]).toEqual([[], ['1']]);
  const fallback = write({ table: 'acl', type: 'modify', row });
  expect([at(fallback, 4, 1), at(fallback, 4, 2, 2, 8), at(fallback, 4, 2, 2, 4)]).toEqual([
    ['2'],
    ['1'],
    [],
  ]);
});

test('index 0 of a register is not a wildcard, and a counter is reset with data', () => {
  const cell = write({ register: 'cells', index: 0, value: [5, 0] });
  expect([1, 2].map((field) => at(cell, 4, 2, 11, field))).toEqual([['22'], ['']]);
  expect(at(cell, 4, 2, 11, 3, 5, 1, 1)).toEqual(['05', '00']);
  expect(at(write({ register: 'cells', value: 0 }), 4, 2, 11, 2)).toEqual([]);
  const counter = write({ counter: 'seen', index: 9 });
  expect([at(counter, 4, 2, 7, 1), at(counter, 4, 2, 7, 2, 1), at(counter, 4, 2, 7, 3)]).toEqual([
    ['18'],
    ['9'],
    [''],
  ]);
});

test('arbitration and packet-out', () => {
  const arbitration = { deviceId: 1n, electionId: { high: 0n, low: 7n }, status: undefined };
  const bid = StreamMessageRequest.encode({ arbitration }).finish();
  expect([at(bid, 1, 1), at(bid, 1, 3, 2)]).toEqual([['1'], ['7']]);
  const packet = { payload: Uint8Array.of(0xab), metadata: [{ metadataId: 2, value: Uint8Array.of(3) }] };
  const out = StreamMessageRequest.encode({ packet }).finish();
  expect([at(out, 2, 1), at(out, 2, 2, 1), at(out, 2, 2, 2)]).toEqual([['ab'], ['2'], ['03']]);
});

test("a failed write's details are paired with their updates", () => {
  const any = (result: Uint8Array): [number, Uint8Array] => [
    3,
    message([1, 'type.googleapis.com/p4.v1.Error'], [2, result]),
  ];
  const metadata = new Metadata();
  const status = message(
    [1, 2],
    any(message()),
    any(message([1, 6], [2, 'Match entry exists'], [3, 'ALL-sswitch-p4org'])),
  );
  metadata.set('grpc-status-details-bin', Buffer.from(status));
  expect(refusalsOf({ metadata } as any, ['a', 'b'])).toEqual([
    { update: 'b', code: 'ALREADY_EXISTS', message: 'Match entry exists' },
  ]);
  expect(refusalsOf({ metadata: new Metadata() } as any, ['a'])).toEqual([]);
});

test('byte strings are written in the shortest form, and read in any', () => {
  fc.assert(
    fc.property(fc.bigInt(0n, 2n ** 320n), fc.nat(3), (value, zeros) => {
      const bytes = toBytestring(value);
      expect(bytes.length).toBe(Math.ceil(value.toString(2).length / 8));
      expect(bigintOf(Buffer.concat([Buffer.alloc(zeros), bytes]))).toBe(value);
      expect(numberOf(toBytestring(Number(value % 2n ** 53n)))).toBe(Number(value % 2n ** 53n));
    }),
    { seed: 1 },
  );
});

const scanner = () =>
  new RegisterScanner(
    P4Info.fromJSON({}),
    Register.fromJSON({ typeSpec: { bitstring: { bit: { bitwidth: 96 } } } }),
  );
const response = (index: number, data: Uint8Array) =>
  message([9, 1], [1, message([11, message([1, 22], [2, message([1, index])], [3, data], [7, 'unknown'])])]);

test('the scanner reads register entries, plain or in tuples, and passes over fields that it does not know', () => {
  const cases = fc
    .integer({ min: 1, max: 4 })
    .chain((fields) =>
      fc.array(
        fc.tuple(
          fc.nat(2 ** 31),
          fc.array(fc.bigInt(0n, 2n ** 96n - 1n), { minLength: fields, maxLength: fields }),
          fc.nat(9),
        ),
      ),
    );
  fc.assert(
    fc.property(cases, (entries) => {
      const scanning = scanner();
      for (const [index, values, zeros] of entries) {
        const data = values.map((value) =>
          message([1, Buffer.concat([Buffer.alloc(zeros), toBytestring(value)])]),
        );
        scanning.add(
          response(
            index,
            data.length === 1
              ? data[0]
              : message([4, message(...data.map((each): [number, Uint8Array] => [1, each]))]),
          ),
        );
      }
      const { indices, words } = scanning.values();
      expect([...indices]).toEqual(entries.map(([index]) => index));
      expect([...words]).toEqual(
        entries.flatMap(([, values]) =>
          values.flatMap((value) =>
            [64n, 32n, 0n].map((shift) => Number(BigInt.asUintN(32, value >> shift))),
          ),
        ),
      );
    }),
    { seed: 1 },
  );
});

test('the scanner refuses a reply that is cut short or too wide, and survives any bytes', () => {
  expect(() => scanner().add(response(1, message([1, 'x'])).subarray(0, -1))).toThrow(/cut short/);
  expect(() => scanner().add(response(1, message([1, 'x'.repeat(13)])))).toThrow(/wider/);
  fc.assert(
    fc.property(fc.nat(), fc.nat(255), (place, byte) => {
      const bytes = response(300, message([1, 'abcdef']));
      bytes[place % bytes.length] = byte;
      try {
        scanner().add(bytes);
      } catch (error) {
        expect(error).toMatchObject({ name: 'SwitchError' });
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});
