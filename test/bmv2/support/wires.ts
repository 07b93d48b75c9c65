import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { start, until } from '../../support/processes.js';

const PCAP_HEADER = Buffer.from('d4c3b2a1020004000000000000000000ffff000001000000', 'hex');
const RECORD_HEADER_BYTES = 16;

/** A network namespace with two veth pairs, host1 to port1 and host2 to port2. Gives the command that enters it. */
export async function createNamespace() {
  const script = `
    set -e
    # With IPv6 on, the kernel would send frames of its own.
    [ ! -d /proc/sys/net/ipv6 ] || echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6
    ip link set lo up
    for n in 1 2; do
      ip link add name host$n type veth peer name port$n
      ip link set host$n up
      ip link set port$n up
    done
    echo ready
    exec cat`;
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  const holder = start('unshare', ['--user', '--map-root-user', '--net', 'sh', '-c', script], { env });
  await until('the namespace', () => holder.stdout || holder.stderr);
  if (holder.stderr) throw new Error(holder.stderr);
  return ['nsenter', `--target=${holder.child.pid}`, '--user', '--net', '--preserve-credentials'];
}

async function transmit([program, ...enter]: string[], name: string, frames: Uint8Array[]) {
  const records = frames.flatMap((frame) => {
    const header = Buffer.alloc(RECORD_HEADER_BYTES);
    for (const at of [8, 12]) header.writeUInt32LE(frame.length, at);
    return [header, frame];
  });
  const replay = start(program, [
    ...enter,
    'tcpreplay',
    '--pps',
    '200',
    '--timer',
    'nano',
    '--no-flow-stats',
    '-i',
    name,
    '-',
  ]);
  replay.child.stdin.end(Buffer.concat([PCAP_HEADER, ...records]));
  if ((await replay.exited) !== 0) throw new Error(replay.stderr);
}

/** A host at the end of a wire. `arrived` grows by the frames that reach it, in hex. */
export async function startHost(namespace: string[], name: string) {
  const [program, ...enter] = namespace;
  const capture = ['dumpcap', '-q', '-P', '-i', name, '-s', '2000', '-w', '-'];
  const child = spawn(program, [...enter, ...capture]);
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await closed;
  });
  const arrived: string[] = [];
  // The capture has both directions: dumpcap's "inbound" filter loses the first frames.
  const leaving: string[] = [];
  let [bytes, at, log] = [Buffer.alloc(0), PCAP_HEADER.length, ''];
  child.stderr.on('data', (text) => (log += text));
  child.stdout.on('data', (chunk) => {
    bytes = Buffer.concat([bytes, chunk]);
    while (at + RECORD_HEADER_BYTES <= bytes.length) {
      const end = at + RECORD_HEADER_BYTES + bytes.readUInt32LE(at + 8);
      if (end > bytes.length) break;
      const frame = bytes.toString('hex', at + RECORD_HEADER_BYTES, end);
      if (frame === leaving[0]) leaving.shift();
      else arrived.push(frame);
      at = end;
    }
  });
  await until('dumpcap', () => bytes.length > 0 || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(log);
  return {
    arrived,
    async send(frames: Buffer[]) {
      leaving.push(...frames.map((frame) => frame.toString('hex')));
      await transmit(namespace, name, frames);
    },
  };
}
