// Installs and builds whatever is missing or stale. Plain JavaScript, since it runs before there is a compiler.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

const SOURCES = ['src', 'sim', 'bench', 'scripts'];

/** @param {string} path @returns {number} */
function changedAt(path) {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/** @param {string} command */
function run(command) {
  console.error(`> ${command}`);
  // Standard output is kept for reports.
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/** @param {string} file @returns {any} */
function readJson(file) {
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
}

const locked = readJson('package-lock.json').packages;
const folders = Object.keys({ ...locked[''].dependencies, ...locked[''].devDependencies }).map(
  (name) => `node_modules/${name}`,
);
if (folders.some((folder) => readJson(`${folder}/package.json`).version !== locked[folder].version)) {
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error');
}
const sources = SOURCES.flatMap((folder) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file)),
);
const builtAt = changedAt('dist/.built');
if ([...sources, 'package-lock.json', 'tsconfig.json'].some((file) => changedAt(file) > builtAt)) {
  run('npm run --silent build');
}
