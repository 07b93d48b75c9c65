import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { needShared } from '../support/needs.js';
import { lines } from './logs.js';
import { pieces, read } from './reading.js';

type Sheet = string[][];

const join = (sheet: Sheet, separator = ',', ending = '\n') =>
  sheet.map((row) => row.join(separator) + ending).join('');
const each = (sheet: Sheet, change: (cell: string) => string) => sheet.map((row) => row.map(change));
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
/** A spreadsheet pads every row to the widest. */
const rectangle = (sheet: Sheet) => {
  const width = Math.max(...sheet.map((row) => row.length));
  return sheet.map((row) => [...row, ...Array(width - row.length).fill('')]);
};
const respell = (sheet: Sheet, spelling: string) =>
  each(sheet, (cell) => cell.replace(/^(\d{4})[-/](\d\d)[-/](\d\d) /, spelling));

const WAYS: Record<string, (sheet: Sheet) => string | Buffer> = {
  commas: (sheet) => join(rectangle(sheet)),
  semicolons: (sheet) => join(sheet, ';'),
  'semicolons and decimal commas': (sheet) =>
    join(
      each(sheet, (cell) => cell.replace(/^(\d+|.*:\d\d)\.(\d+)$/, '$1,$2')),
      ';',
    ),
  tabs: (sheet) => join(sheet, '\t'),
  bars: (sheet) => join(sheet, '|'),
  'a sep= line': (sheet) => `sep=;\n${join(sheet, ';')}`,
  'a space after each comma': (sheet) => join(sheet, ', '),
  'every cell quoted': (sheet) => join(each(sheet, (cell) => `"${cell}"`)),
  'Windows line ends': (sheet) => join(sheet, ',', '\r\n'),
  'old Mac line ends': (sheet) => join(sheet, ',', '\r'),
  'no last line end': (sheet) => join(sheet).slice(0, -1),
  'a byte-order mark': (sheet) => `\ufeff${join(sheet)}`,
  'UTF-16': (sheet) => utf16(`\ufeff${join(sheet, '\t', '\r\n')}`),
  'big-endian UTF-16': (sheet) => utf16(`\ufeff${join(sheet)}`).swap16(),
  'UTF-16 with no mark': (sheet) => utf16(join(sheet)),
  'upper case': (sheet) => join(sheet).toUpperCase(),
  'lower case': (sheet) => join(sheet).toLowerCase(),
  'dates with dots': (sheet) => join(respell(sheet, '$3.$2.$1 ')),
  'dates with a T': (sheet) => join(respell(sheet, '$1-$2-$3T')),
  'empty rows': (sheet) => join(rectangle(sheet.flatMap((row) => [[], row])), ',', '\n\n'),
  'a title': (sheet) =>
    join(
      rectangle([
        ['Traffic by source and destination'],
        ['Source', 'router 7'],
        ['Exported from 10.0.0.1', '2024'],
        [],
        ...sheet,
      ]),
    ),
};

describe.for([
  ['argus-slips-test2.binetflow.csv', ','],
  ['aws-vpc-otel-multi.log', ' '],
  ['nfdump-slips-portscan.csv', ','],
  ['tshark-fields-wan-2010.csv', ','],
  ['zeek-conn-zat.log', '\t'],
])('%s', ([name, separator]) => {
  test.for(Object.keys(WAYS))('with %s gives the clean result', async (way, context) => {
    const all = readFileSync(needShared(context, `flows/${name}`), 'utf8')
      .trimEnd()
      .split('\n');
    const kept = all.filter((_, at) => at < 20 || at >= all.length - 3);
    const options = { units: ['packets', 'bytes'], transport: true } as const;
    const { rows } = await read(lines(...kept), options);
    const saved = Buffer.from(WAYS[way](kept.map((line) => line.split(separator))));
    expect(rows.length).toBeGreaterThan(1);
    for (const source of [saved, pieces(saved, 61)])
      expect(await read(source, options)).toMatchObject({ rows, warnings: [] });
  });
});

describe('times', () => {
  const log = (...times: string[]) => lines('time,src', ...times.map((time) => `"${time}",10.0.0.1`));
  const timesOf = async (...args: Parameters<typeof read>) =>
    (await read(...args)).rows.map(({ time }) => time);
  const TIME = Date.UTC(2024, 2, 14, 15, 4, 5);

  test.each([
    ...[
      '1710428645',
      '1710428645000',
      '1710428645000000',
      '1710428645000000999',
      '1.710428645E+09',
      '1,710,428,645',
    ],
    ...[
      '2024-03-14T15:04:05Z',
      '2024-03-14 16:04:05+01:00',
      '2024-03-14T10:04:05.000-0500',
      '2024-03-14 17:04:05+02',
    ],
    ...[
      '2024-03-14 15:04:05 UTC',
      '2024-03-14 15:04:05 +0000 UTC',
      '2024/3/14 15:04:05',
      '20240314150405',
      '20240314T150405Z',
    ],
    ...[
      '14/03/2024 15:04:05',
      '3/14/2024 3:04:05 PM',
      '3/14/24 15:04:05',
      '14.03.2024 15:04:05',
      '14-Mar-24 15:04:05',
    ],
    ...[
      'Mar 14, 2024 16:04:05.000000000 CET',
      'March 14th, 2024 at 3:04:05 pm',
      'Thu, 14 Mar 2024 15:04:05 GMT',
    ],
    ...[
      'Thu Mar 14 15:04:05 2024',
      'Thu Mar 14 15:04:05 UTC 2024',
      '14/Mar/2024:15:04:05 +0000',
      'Mar 14, 2024 @ 15:04:05.000',
    ],
  ])('%s', async (time) =>
    expect(await read(log(time))).toMatchObject({ rows: [{ time: TIME }], warnings: [] }),
  );

  test.each([
    ['time_ms', '1500', 1500],
    ['Time (us)', '1710428645000001', TIME + 0.001],
    ['start_ns', '200000000999', 200_000],
  ])('%s gives its unit', async (name, cell, time) => {
    expect(await timesOf(lines(`${name},src`, `${cell},10.0.0.1`))).toEqual([time]);
  });

  test('a date and a time in two columns', async () => {
    expect(await timesOf(lines('Date,Time,Src', '2024-03-14,15:04:05,10.0.0.1'))).toEqual([TIME]);
  });

  test("a spreadsheet's day numbers are read, and said to be", async () => {
    expect(await read(log('45365.6278356481'))).toMatchObject({
      rows: [{ time: TIME }],
      warnings: [expect.stringContaining('days since')],
    });
  });

  test('the last nanosecond of a second stays in it', async () => {
    const times = await timesOf(
      log('1710428645.999999999', '1710428645999999999', '2024-03-14 15:04:05.999999999'),
    );
    expect(times).toEqual(Array(3).fill(TIME + 999.999));
  });

  test('a day that does not exist is no time', async () => {
    expect(await timesOf(log('2023-02-29 10:00:00', '31/04/2024 10:00', '2024-01-01 25:00:00'))).toEqual([
      NaN,
      NaN,
      NaN,
    ]);
  });

  test('01/02/2024 is settled by another date or by an option, and never guessed', async () => {
    const [february, january] = [Date.UTC(2024, 1, 1), Date.UTC(2024, 0, 2)];
    expect((await timesOf(log('01/02/2024', '13/02/2024')))[0]).toBe(february);
    expect((await timesOf(log('01/13/2024', '01/02/2024')))[1]).toBe(january);
    expect(await timesOf(log('01/02/2024'), { dateOrder: 'mdy' })).toEqual([january]);
    await expect(read(log('01/02/2024'))).rejects.toThrow(
      'line 2: the date "01/02/2024" is ambiguous. Add --date-order',
    );
  });
});

describe('counts', () => {
  const countOf = async (separator: string, cell: string) =>
    (await read(lines(`src${separator}packets`, `10.0.0.1${separator}"${cell}"`))).rows[0].packets;

  test.each([
    [',', '1,234', 1234],
    [',', '1,234,000.00', 1_234_000],
    [',', '12.000', 12],
    [',', '1.2E+06', 1_200_000],
    [',', '1.2 M', 1_200_000],
    [';', '1.234', 1234],
    [';', '1.234.000,00', 1_234_000],
    [';', '12,0', 12],
    [';', '1\u202f234', 1234],
    [';', "1'234", 1234],
  ])('between "%s", %s is %d', async (separator, cell, count) =>
    expect(await countOf(separator, cell)).toBe(count),
  );

  test.each([
    [';', '1.000'],
    [';', '1,000'],
    [',', '1.234'],
  ])('between "%s", %s is ambiguous', (separator, cell) =>
    expect(countOf(separator, cell)).rejects.toThrow(`line 2: the count "${cell}" is ambiguous`),
  );
});
