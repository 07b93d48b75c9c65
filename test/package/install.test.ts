import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { needProgram, ROOT } from '../support/needs.js';
import { jsonLines, scratchFolder, start, until } from '../support/processes.js';

/** A compiler that is called fails, and nothing of the checkout's npm run is passed on. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|command|config_local)|^NODE_ENV$/.test(name),
    ),
  ),
  CC: 'false',
  CXX: 'false',
};
const run = async (cwd: string, program: string, ...args: string[]) =>
  (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 1e8 })).stdout;

/** Installs into an empty folder, and there does what a user would. */
async function useInstalled(source: string): Promise<void> {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  await run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  const bin = join(folder, 'node_modules/.bin/rhhh');
  const rhhh = (words: string) => run(folder, bin, ...words.split(' '));

  await rhhh('generate --packets 20k --flows 2000 --scenario carpet-bombing --output attack.pcap');
  for (const target of ['bmv2', 'tofino']) {
    const device = start(bin, ['switch', '--listen', '127.0.0.1:0', '--target', target], { cwd: folder });
    const address = await until('the switch', () => /^(\S+)\n/.exec(device.stdout)?.[1]);
    const [report] = jsonLines(
      await rhhh(`monitor ${address} --replay attack.pcap --by dst --format json --timeout 60s`),
    );
    expect(report).toMatchObject({ total: 20_000, complete: true });
    expect(report.hitters.map(({ dst }: any) => dst)).toContain('203.0.113.0/24');
  }

  const served = start(bin, ['analyze', 'attack.pcap', '--console', '0'], { cwd: folder });
  const url = await until('the console', () => /http:\S+/.exec(served.stderr)?.[0]);
  const [, script] = /<script[^>]* src="([^"]+)"/.exec(await (await fetch(url)).text())!;
  expect((await fetch(new URL(script, url))).status).toBe(200);

  await rhhh('p4 --output p4');
  expect(readdirSync(join(folder, 'p4'), { recursive: true })).toEqual(
    expect.arrayContaining(['v1model/switch.p4', 'v1model/compiled/switch.json', 'tna/switch.p4']),
  );

  const [, example] = /```js\n(.*?)```/s.exec(
    readFileSync(join(folder, 'node_modules/rhhh/docs/library.md'), 'utf8'),
  )!;
  writeFileSync(join(folder, 'example.ts'), example);
  const types = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
  await run(
    folder,
    join(ROOT, 'node_modules/.bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    ...types,
    'example.ts',
  );
  expect(await run(folder, process.execPath, 'example.js')).toContain('203.0.113.0/24 200');
}

test('the packed package is well formed, installs and runs', async () => {
  const folder = scratchFolder();
  await run(ROOT, 'npm', 'pack', '--ignore-scripts', '--pack-destination', folder);
  const tarball = join(folder, readdirSync(folder)[0]);
  await run(ROOT, 'node_modules/.bin/publint', 'run', tarball, '--strict');
  await run(ROOT, 'node_modules/.bin/attw', tarball, '--profile', 'esm-only');
  await useInstalled(tarball);
});

test('the last commit installs from a git URL and runs', async (context) => {
  needProgram(context, 'git');
  await useInstalled(`git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`);
});
