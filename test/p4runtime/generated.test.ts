import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/needs.js';
import { scratchFolder } from '../support/processes.js';

function filesUnder(root: string) {
  const folder = join(root, 'src/generated');
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.ts'),
  );
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}

test('the generated code is what "npm run proto" makes of proto/', () => {
  const output = scratchFolder();
  const buf = join(ROOT, 'node_modules/@bufbuild/buf/bin/buf');
  execFileSync(
    process.execPath,
    [buf, 'generate', 'proto', '--template', 'proto/buf.gen.yaml', '--output', output],
    { cwd: ROOT },
  );
  const [fresh, committed] = [filesUnder(output), filesUnder(ROOT)];
  expect(Object.keys(committed).sort()).toEqual(Object.keys(fresh).sort());
  expect(Object.keys(fresh).filter((name) => fresh[name] !== committed[name])).toEqual([]);
});
