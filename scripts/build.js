// Builds dist/ afresh: the TypeScript, the WebAssembly kernel and the console's page, side by side.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';

const STEPS = ['tsc', 'npm run --silent build:wasm', 'npm run --silent build:page'];

rmSync('dist', { recursive: true, force: true });
const endings = await Promise.all(
  STEPS.map((step) => once(spawn(step, { shell: true, stdio: ['ignore', 2, 2] }), 'close')),
);
if (endings.some(([status]) => status !== 0)) process.exit(1);
chmodSync('dist/src/cli/main.js', 0o755);
writeFileSync('dist/.built', '');
