// npm run p4 [-- OUTPUT-FOLDER]: compiles the bundled v1model pipeline with the p4c-bm2-ss on PATH.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';

const source = createRequire(import.meta.url).resolve('#p4/v1model/switch.p4');
const output = resolve(process.argv[2] ?? join(dirname(source), 'compiled'));
const [config, p4info] = ['switch.json', 'switch.p4info.json'].map((name) => join(output, name));

mkdirSync(output, { recursive: true });
const { error, status } = spawnSync('p4c-bm2-ss', ['switch.p4', '-o', config, '--p4runtime-files', p4info], {
  cwd: dirname(source),
  stdio: 'inherit',
});
if (error) console.error(`Cannot run p4c-bm2-ss (${error.message}). Install p4c, and put it on PATH.`);
if (status !== 0) process.exit(1);

// Source positions name the compiler's own folders, and with the indentation make up most of the file.
const program: unknown = JSON.parse(readFileSync(config, 'utf8'));
const lean = JSON.stringify(program, (key, value: unknown) => {
  if (key === 'source_info') return undefined;
  return key === 'program' ? 'switch.p4' : value;
});
writeFileSync(config, `${lean}\n`);
console.log(`Wrote ${config} and ${p4info}`);
