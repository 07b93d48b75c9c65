import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { needProgram } from '../support/needs.js';
import { freePort, scratchFolder, start, until, type Running } from '../support/processes.js';

/** A real nats-server on loopback, which can be killed and started again on the same port and store. */
export async function natsServer(context: TestContext, config = '') {
  const program = needProgram(context, 'nats-server');
  const [folder, port] = [scratchFolder(), await freePort()];
  writeFileSync(join(folder, 'nats.conf'), `listen: 127.0.0.1:${port}\n${config}\n`);
  let running: Running;
  return {
    port,
    url: `nats://127.0.0.1:${port}`,
    async start(store = 'store') {
      running = start(program, [
        '-c',
        join(folder, 'nats.conf'),
        '--jetstream',
        '--store_dir',
        join(folder, store),
      ]);
      await until('nats-server', () => running.stderr.includes('Server is ready'));
      return this;
    },
    kill: () => kill(running),
  };
}

export async function kill({ child, exited }: Running) {
  child.kill('SIGKILL');
  await exited;
}
