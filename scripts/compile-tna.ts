// npm run p4:tofino [-- OUTPUT-FOLDER]: compiles the bundled TNA pipeline, and renews its P4Info and that file's hash.
import { copyFileSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf } from '../src/hierarchy/errors.js';
import { BUNDLED_HASH, BUNDLED_P4INFO, compileTna, sourceHash } from './tna-build.js';

const output = resolve(process.argv[2] ?? mkdtempSync(join(tmpdir(), 'rhhh-tofino-')));
try {
  compileTna(output);
  copyFileSync(join(output, 'p4info.json'), BUNDLED_P4INFO);
  writeFileSync(BUNDLED_HASH, `${sourceHash()}\n`);
  console.log(`Wrote ${BUNDLED_P4INFO}. To load a switch: rhhh monitor HOST:PORT --tofino-build ${output}`);
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
