import { InvalidArgumentError, Option } from 'commander';
import type { ConsoleContext, ListenAddress, RunningConsole } from '../../console/server.js';

export interface ConsoleOptions {
  readonly console?: ListenAddress;
  readonly consoleToken?: string;
  readonly names?: string;
}

const LOOPBACK = '127.0.0.1';
/** RHHH on a telephone's keys. */
const DEFAULT_PORT = 7444;

function parseListenAddress(text: string): ListenAddress {
  if (text === 'auto') return { host: LOOPBACK, port: DEFAULT_PORT, orAnyPort: true };
  const match = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]*)):)?(\d{1,5})$/i.exec(text);
  if (match && Number(match[3]) <= 65535) {
    return { host: match[1] || match[2] || LOOPBACK, port: Number(match[3]) };
  }
  throw new InvalidArgumentError('Give a port such as 8080, a host and port such as [::1]:8080, or auto.');
}

export function consoleOptions(): Option[] {
  return [
    new Option(
      '--console <[host:]port>',
      `serve the page, the API and metrics; auto is port ${DEFAULT_PORT}, or any if that is taken`,
    ).argParser(parseListenAddress),
    new Option('--console-token <token>', 'what clients must present; needed beyond loopback').env(
      'RHHH_CONSOLE_TOKEN',
    ),
    new Option('--names <file>', 'label prefixes from a CSV file or a BGP table'),
  ];
}

/** Starts the console and logs its address, if `--console` was given. */
export async function openConsole(
  { console: address, consoleToken }: ConsoleOptions,
  context: ConsoleContext,
): Promise<RunningConsole | undefined> {
  if (!address) return undefined;
  const { startConsole } = await import('../../console/server.js');
  const running = await startConsole({ ...address, token: consoleToken || undefined }, context);
  context.log.info(`Console: ${running.url}`);
  return running;
}
