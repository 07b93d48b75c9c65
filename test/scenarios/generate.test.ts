import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Traffic } from '../../sim/scenarios/traffic.js';
import { formatAddress } from '../../src/hierarchy/address.js';
import { createBatch, type AddressColumns, type Family } from '../../src/hierarchy/batch.js';
import { needProgram } from '../support/needs.js';
import { jsonLines, runCli, scratchFolder, startCli } from '../support/processes.js';

async function generate(...args: string[]) {
  const file = join(scratchFolder(), 'traffic.pcap');
  return { file, ...(await runCli(['generate', '--flows', '2000', '--output', file, ...args])) };
}

test("tshark reads the scenario's very packets, with right checksums and no warning", async (context) => {
  const tshark = needProgram(context, 'tshark');
  const { file, stderr } = await generate('--packets', '3000', '--scenario', 'syn-flood', '--rate', '2kpps');
  expect(stderr).toContain('The victim is 198.51.100.80/32.');
  const fields = [
    'frame.time_epoch',
    'frame.len',
    '_ws.col.Source',
    '_ws.col.Destination',
    '_ws.expert.severity',
  ];
  const checks = ['ip', 'tcp', 'udp'].flatMap((protocol) => ['-o', `${protocol}.check_checksum:TRUE`]);
  const args = ['-n', '-r', file, ...checks, '-T', 'fields', ...fields.flatMap((field) => ['-e', field])];
  const lines = execFileSync(tshark, args, { encoding: 'utf8', stdio: 'pipe' }).split('\n').slice(0, -1);
  const batch = new Traffic({ scenario: 'syn-flood', flows: 2000, packetsPerSecond: 2000 }).fill(
    createBatch(3000),
  );
  const WARNING = 0x600000;
  expect(lines).toHaveLength(3000);
  lines.forEach((line, row) => {
    const [time, length, src, dst, severities] = line.split('\t');
    const text = (columns: AddressColumns) =>
      formatAddress({
        family: batch.family[row] as Family,
        words: Int32Array.from(columns, (column) => column[row]),
      });
    expect([src, dst, Number(length)]).toEqual([text(batch.src), text(batch.dst), batch.bytes[row] + 14]);
    expect(Number(time) * 1000).toBeCloseTo(batch.time[row], 2);
    expect(Math.max(...severities.split(',').map(Number))).toBeLessThan(WARNING);
  });
});

test('in half-open connections the SYN flood stands out, and the busy servers do not', async () => {
  const { file } = await generate('--packets', '50k', '--scenario', 'syn-flood');
  const hostsIn = async (unit: string) => {
    const { stdout } = await runCli([
      'analyze',
      file,
      '--by',
      'dst',
      '--unit',
      unit,
      '--threshold',
      '4%',
      '--format',
      'json',
    ]);
    return jsonLines(stdout)[0].hitters.map(({ dst }: any) => dst);
  };
  expect(await hostsIn('packets')).toContain('198.18.0.10/32');
  expect(await hostsIn('half-open')).toEqual(['198.51.100.80/32']);
});

test('standard output gets the same bytes as a file', async () => {
  const { file } = await generate('--packets', '20000', '--seed', '7');
  const running = startCli([
    'generate',
    '--flows',
    '2000',
    '--packets',
    '20000',
    '--seed',
    '7',
    '--output',
    '-',
  ]);
  running.child.stdout.setEncoding('latin1');
  expect(await running.exited).toBe(0);
  expect(running.stdout === readFileSync(file, 'latin1')).toBe(true);
});

test('a closed pipe ends it quietly', async () => {
  const running = startCli(['generate', '--flows', '10', '--packets', '100G', '--output', '-']);
  running.child.stdout.once('data', () => running.child.stdout.destroy());
  expect([await running.exited, running.stderr]).toEqual([0, '']);
});

test.each([
  [['--attack-after', '1s'], 'has no attack'],
  [['--scenario', 'host-flood', '--attack-for', '2s', '--attack-every', '1s'], 'must not exceed'],
  [['--start', '2200-01-01'], 'end in 2106'],
])('refuses %j and writes nothing', async (args, message) => {
  const { file, status, stderr } = await generate('--packets', '1', ...args);
  expect([status, existsSync(file)]).toEqual([2, false]);
  expect(stderr).toContain(message);
});

test('a file that cannot be written is a failure that names it', async () => {
  const file = join(scratchFolder(), 'missing', 'traffic.pcap');
  const { status, stderr } = await runCli(['generate', '--flows', '1', '--packets', '1', '--output', file]);
  expect(status).toBe(1);
  expect(stderr).toContain(`Cannot write ${file}`);
});
