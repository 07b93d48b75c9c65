import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/needs.js';
import { runCli, scratchFolder } from '../support/processes.js';

it('writes each file that it names, and overwrites an edited one only with --force', async () => {
  const output = join(scratchFolder(), 'new/folder');
  const { status, stdout } = await runCli(['p4', '--output', output]);
  expect(status).toBe(0);
  for (const name of [...stdout.match(/\S+\.p4/g)!, 'v1model/rhhh/vote.p4', 'v1model/compiled/switch.json']) {
    expect(readFileSync(join(output, name), 'utf8')).toBe(readFileSync(join(ROOT, 'p4', name), 'utf8'));
  }

  const [edited, removed] = [join(output, 'v1model/switch.p4'), join(output, 'tna/switch.p4')];
  writeFileSync(edited, '// mine');
  rmSync(removed);
  const refused = await runCli(['p4', '--output', output]);
  expect(refused).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/switch\.p4 is there already.*--force/),
  });
  expect([readFileSync(edited, 'utf8'), existsSync(removed)]).toEqual(['// mine', false]);

  expect(await runCli(['p4', '--output', output, '--force'])).toMatchObject({ status: 0 });
  expect(readFileSync(edited, 'utf8')).toContain('V1Switch');
});

it('says so when the folder cannot be made, or is not given', async () => {
  const file = join(scratchFolder(), 'file');
  writeFileSync(file, '');
  expect(await runCli(['p4', '--output', file])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Cannot write'),
  });
  expect(await runCli(['p4'])).toMatchObject({ status: 2, stderr: expect.stringContaining('--output') });
});
