import { Update_Type, type P4Data, type Update } from '../generated/p4/v1/p4runtime.js';
import { toBytestring, type Value } from './bytestring.js';
import { idOf, type Program } from './program.js';
import { encodeRow, type TableRow } from './table-rows.js';

export interface TableChange {
  readonly table: string;
  readonly type: 'insert' | 'modify' | 'delete';
  readonly row: TableRow;
}

export interface RegisterChange {
  readonly register: string;
  /** Left out, every cell is written, where the server allows that. */
  readonly index?: number;
  /** A bit string, or the members of a struct. */
  readonly value: Value | readonly Value[];
}

/** Sets a counter to zero. */
export interface CounterReset {
  readonly counter: string;
  /** Left out, every cell is reset. BMv2 refuses that. */
  readonly index?: number;
}

export type Change = TableChange | RegisterChange | CounterReset;

const UPDATE_TYPES = { insert: Update_Type.INSERT, modify: Update_Type.MODIFY, delete: Update_Type.DELETE };

function encodeData(value: Value | readonly Value[]): P4Data {
  return typeof value === 'object'
    ? { struct: { members: value.map(encodeData) } }
    : { bitstring: toBytestring(value) };
}

/** Gives a function that encodes changes, and looks each register up only once. */
export function changeEncoder(program: Program): (change: Change) => Update {
  const registerIds = new Map<string, number>();
  return (change) => {
    if ('table' in change) {
      const tableEntry = encodeRow(program, change.table, change.row);
      if (change.type === 'delete') tableEntry.action = undefined;
      return { type: UPDATE_TYPES[change.type], entity: { tableEntry } };
    }
    const type = Update_Type.MODIFY;
    const index = change.index === undefined ? undefined : { index: change.index };
    if ('counter' in change) {
      const counterId = idOf(program.counter(change.counter));
      return {
        type,
        entity: { counterEntry: { counterId, index, data: { byteCount: 0n, packetCount: 0n } } },
      };
    }
    const registerId = registerIds.get(change.register) ?? idOf(program.register(change.register));
    registerIds.set(change.register, registerId);
    return { type, entity: { registerEntry: { registerId, index, data: encodeData(change.value) } } };
  };
}

/** As the end of "the switch refused to". */
export function describeChange(change: Change): string {
  if ('table' in change) return `${change.type} an entry of ${change.table}`;
  return `write ${'counter' in change ? change.counter : change.register}[${change.index ?? '*'}]`;
}
