import { FAMILIES, type Family } from '../../hierarchy/batch.js';
import { RhhhError } from '../../hierarchy/errors.js';
import type { RegisterChange } from '../../p4runtime/changes.js';
import { SwitchError } from '../../p4runtime/errors.js';
import type { Switch } from '../../p4runtime/switch.js';
import type { Plan, PlannedNode } from '../../registers/plan.js';
import type { Bank } from '../../registers/v1model/bank.js';
import type { EpochState } from '../../registers/v1model/entries.js';
import { REGISTERS, TOTALS } from '../../registers/v1model/layout.js';
import type { Reader } from './reader.js';

const range = (first: number, length: number): number[] => Array.from({ length }, (_, at) => first + at);

function cellsOf(nodes: readonly PlannedNode[], family: Family): number[] {
  return nodes.flatMap(({ node, firstCell, width }) =>
    node.lattice.family === family ? range(firstCell, width) : [],
  );
}

/** Reads and clears with `RegisterEntry`, on a server that has it. */
export class RegisterReader implements Reader {
  readonly name = 'RegisterEntry';

  constructor(
    private readonly device: Switch,
    private readonly plan: Plan,
  ) {}

  async isServed(): Promise<boolean> {
    try {
      return (await this.device.readRegister(REGISTERS.totals, [0])).indices.length > 0;
    } catch (error) {
      if (error instanceof SwitchError && error.isUnimplemented) return false;
      throw error;
    }
  }

  async readCounts(bank: Bank, running: EpochState): Promise<void> {
    for (const part of ['totals', 'samples'] as const) {
      await this.read(REGISTERS[part], range(0, bank[part].length), running, (cell, words) => {
        bank[part][cell] = words.reduce((value, word) => value * 2 ** 32 + word, 0);
      });
    }
  }

  async readCells(bank: Bank, nodes: readonly PlannedNode[], running: EpochState): Promise<void> {
    for (const family of FAMILIES) {
      for (const [row, register] of REGISTERS.cells[family].entries()) {
        await this.read(register, cellsOf(nodes, family), running, (cell, words) =>
          bank.cells[family][row].set(words, cell * words.length),
        );
      }
    }
  }

  async clear(nodes: readonly PlannedNode[], running: EpochState): Promise<void> {
    const zero = (register: string, cells: readonly number[]): RegisterChange[] => {
      const first = this.idleStart(register, running);
      return cells.map((cell) => ({ register, index: first + cell, value: 0 }));
    };
    await this.device.write([
      ...FAMILIES.flatMap((family) =>
        REGISTERS.cells[family].flatMap((row) => zero(row, cellsOf(nodes, family))),
      ),
      ...zero(REGISTERS.samples, range(0, this.plan.nodes.length)),
      ...zero(REGISTERS.totals, range(0, TOTALS)),
      ...zero(REGISTERS.draws, [0]),
    ]);
  }

  private idleStart(register: string, running: EpochState): number {
    return running.bank === 0 ? this.device.program.register(register).size / 2 : 0;
  }

  private async read(
    register: string,
    cells: readonly number[],
    running: EpochState,
    store: (cell: number, words: Uint32Array) => void,
  ): Promise<void> {
    const first = this.idleStart(register, running);
    const missing = new Set(cells.map((cell) => first + cell));
    const { indices, words, fieldWords } = await this.device.readRegister(register, [...missing]);
    indices.forEach((index, at) => {
      if (missing.delete(index)) store(index - first, words.subarray(at * fieldWords, (at + 1) * fieldWords));
    });
    if (missing.size > 0)
      throw new RhhhError(`The switch left ${missing.size} cells of ${register} out of its reply.`);
  }
}
