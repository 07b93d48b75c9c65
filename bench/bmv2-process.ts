import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

export interface Bmv2Options {
  /** Where it serves P4Runtime: `127.0.0.1:PORT`, or `unix:PATH`. */
  readonly address: string;
  /** Default 255. With null it has none. */
  readonly cpuPort?: number | null;
  /** Network interfaces by port number. */
  readonly interfaces?: Readonly<Record<number, string>>;
  /** A command to run it under, such as nsenter. */
  readonly wrapper?: readonly string[];
}

export interface Bmv2 {
  readonly address: string;
  readonly pid: number;
  /** Kills it, and waits until it has gone. */
  stop(): Promise<void>;
}

/** Starts the simple_switch_grpc on PATH with no pipeline, and waits until it listens. */
export async function launchBmv2(options: Bmv2Options): Promise<Bmv2> {
  const { address, cpuPort = 255, interfaces = {}, wrapper = [] } = options;
  const [program, ...args] = [
    ...wrapper,
    'simple_switch_grpc',
    '--no-p4',
    ...Object.entries(interfaces).flatMap(([port, name]) => ['-i', `${port}@${name}`]),
    ...['--', '--grpc-server-addr', address],
    ...(cpuPort === null ? [] : ['--cpu-port', String(cpuPort)]),
  ];
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  await once(child, 'spawn');
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text: Buffer) => (output += text.toString()));
  const closed = once(child, 'close');
  while (!output.includes('Server listening')) {
    if (child.exitCode !== null || child.signalCode) throw new Error(`simple_switch_grpc ended: ${output}`);
    await sleep(20);
  }
  return {
    address,
    pid: child.pid ?? 0,
    async stop() {
      child.kill('SIGKILL');
      await closed;
    },
  };
}
