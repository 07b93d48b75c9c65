import { createRequire } from 'node:module';
import { Option } from 'commander';
import type { Logger } from 'pino';
import { printable } from '../../report/text-layout.js';

/** Components take the part of this that they need. */
export type Log = Record<'debug' | 'info' | 'warn' | 'error', (message: string) => void>;

export interface LogOptions {
  readonly logLevel?: string;
  readonly logFormat?: string;
}

const LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];
const LABELS: Record<string, string> = { warn: 'warning: ', error: 'error: ' };

export function logOptions(): Option[] {
  return [
    new Option('--log-level <level>', 'the least to log').choices(LEVELS).default('info'),
    new Option('--log-format <format>', 'logs as text or JSON lines')
      .choices(['text', 'json'])
      .default('text'),
  ];
}

function writeText(line: string): void {
  const { level, msg } = JSON.parse(line) as { level: string; msg: string };
  process.stderr.write(`rhhh: ${LABELS[level] ?? ''}${printable(msg)}\n`);
}

/** Logs to standard error. pino is loaded at the first message, since most short jobs have none. */
export function createLog({ logLevel = 'info', logFormat = 'text' }: LogOptions = {}): Log {
  let logger: Logger | undefined;
  const at = (level: keyof Log) => (message: string) => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(logLevel)) return;
    logger ??= (createRequire(import.meta.url)('pino') as typeof import('pino')).pino(
      { level: 'debug', base: undefined, formatters: { level: (label) => ({ level: label }) } },
      logFormat === 'json' ? process.stderr : { write: writeText },
    );
    logger[level]('%s', message);
  };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
