import { RhhhError } from '../hierarchy/errors.js';
import { ByteWindow } from './byte-window.js';
import { captureAt } from './capture/magic.js';
import { PcapParser } from './capture/pcap.js';
import { PcapngParser } from './capture/pcapng.js';
import type { Parser, ParserOptions } from './parser.js';

export async function openFormat(
  window: ByteWindow,
  options: ParserOptions,
): Promise<{ window: ByteWindow; parser: Parser }> {
  const capture = (await window.need(4)) && captureAt(window.view, window.at);
  if (capture === 'pcap') return { window, parser: new PcapParser(options) };
  if (capture === 'pcapng') return { window, parser: new PcapngParser(options) };
  throw new RhhhError('this is neither pcap nor pcapng.');
}
