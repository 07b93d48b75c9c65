import { onTestFinished } from 'vitest';
import { launchBmv2, type Bmv2Options } from '../../../bench/bmv2-process.js';
import { freePort } from '../../support/processes.js';

/** An empty simple_switch_grpc, which is killed when the test ends. Give its `port` again to restart it. */
export async function startBmv2(options: Partial<Bmv2Options> = {}) {
  const port = options.port ?? (await freePort());
  const bmv2 = await launchBmv2({ ...options, port });
  onTestFinished(bmv2.stop);
  return { ...bmv2, port };
}
