import type { ByteWindow } from '../byte-window.js';
import type { Parser, ParserOptions } from '../parser.js';
import { JsonParser } from './json-parser.js';
import { TableParser } from './table-parser.js';

const BYTE_ORDER_MARK = 0xefbbbf;
const LOOK_AHEAD_BYTES = 1024;
const REMARKS = /^([ \t]*((#|\/\/).*)?[\r\n])+/;

/** Tells JSON from a table. A table's title may start with a bracket too. */
export async function openFlowLog(window: ByteWindow, options: ParserOptions): Promise<Parser> {
  while ((await window.need(3)) && window.bytes.readUIntBE(window.at, 3) === BYTE_ORDER_MARK) window.at += 3;
  for (;;) {
    const start = window.bytes.toString(
      'latin1',
      window.at,
      Math.min(window.end, window.at + LOOK_AHEAD_BYTES),
    );
    const text = start.replace(REMARKS, '');
    if (/^\s*(\[\s*)?(\{\s*["}]|\])/.test(text)) return new JsonParser(options);
    const isUndecided =
      /^([\s[{]*|\s*[#/].*)$/.test(text) && start.length < LOOK_AHEAD_BYTES && !window.ended;
    if (!isUndecided) return new TableParser(options);
    await window.more();
  }
}
