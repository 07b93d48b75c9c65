import type { NodeDump, RegisterDump } from '../dump.js';

/** How often a key was sampled at one node. */
export interface Samples {
  readonly low: number;
  readonly high: number;
  readonly estimate: number;
}

function holds(keys: Int32Array, cell: number, key: Int32Array): boolean {
  for (let word = 0; word < key.length; word++)
    if (keys[cell * key.length + word] !== key[word]) return false;
  return true;
}

/** What the two rows say of a masked key. */
export function samplesOf(dump: RegisterDump, counted: NodeDump, key: Int32Array): Samples {
  let [low, high] = [0, Infinity];
  dump.cellsOf(counted, key).forEach((cell, row) => {
    const { keys, vote, against } = counted.rows[row];
    const votes = holds(keys, cell, key) ? vote[cell] : 0;
    low = Math.max(low, votes);
    high = Math.min(high, votes + against[cell]);
  });
  return { low, high, estimate: low > high / 4 ? high : (low + high) / 2 };
}

/** The most samples that a key stored in neither row can have. */
export function floorSamples({ rows }: NodeDump): number {
  const largest = rows.map(({ against }) => {
    let most = 0;
    for (let cell = 0; cell < against.length; cell++) if (against[cell] > most) most = against[cell];
    return most;
  });
  return Math.min(...largest);
}

/** Calls `visit` with each stored key that may have this many samples, and at least one. */
export function forEachStored(
  { rows, node }: NodeDump,
  samples: number,
  visit: (keys: Int32Array, offset: number) => void,
): void {
  const least = Math.max(1, samples);
  for (const { keys, vote, against } of rows) {
    for (let cell = 0; cell < vote.length; cell++) {
      if (vote[cell] + against[cell] >= least) visit(keys, cell * node.lattice.words);
    }
  }
}
