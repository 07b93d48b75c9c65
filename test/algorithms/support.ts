import fc from 'fast-check';
import type { AlgorithmSettings } from '../../src/algorithms/algorithm.js';
import { loadAlgorithmFor, type AlgorithmName } from '../../src/algorithms/catalog.js';
import { createBatch, weightsOf, type Batch } from '../../src/hierarchy/batch.js';
import { createHierarchy, type HierarchyOptions } from '../../src/hierarchy/hierarchy.js';
import { keyColumns } from '../../src/hierarchy/key-columns.js';
import { latticeOf, nodeCovers, type LatticeNode } from '../../src/hierarchy/lattice.js';
import { prefixAt, type Prefix } from '../../src/hierarchy/prefix.js';
import { Random } from '../../src/hierarchy/random.js';
import { NO_PACKETS } from '../../src/report/epoch.js';
import { buildReport } from '../../src/report/report.js';
import type { Rule } from '../../src/report/rules.js';
import type { Summary } from '../../src/report/summary.js';

export type Options = HierarchyOptions & Partial<Omit<AlgorithmSettings, 'hierarchy'>>;

export const settingsOf = (options: Options = {}): AlgorithmSettings => ({
  unit: 'packets',
  epsilon: 0.01,
  sampling: 1,
  discount: 'overlap',
  confidence: 0.99,
  seed: 1,
  memoryBytes: 1e9,
  ...options,
  hierarchy: createHierarchy(options),
});

/** Feeds a batch in uneven pieces, as epochs and reads cut it. */
export async function run(name: AlgorithmName, options: Options, batch: Batch) {
  const settings = settingsOf(options);
  const counter = (await loadAlgorithmFor(name, settings)).create(settings);
  for (let from = 0, piece = 1; from < batch.length; from += piece, piece = (piece * 7) % 1009) {
    counter.add(batch, from, Math.min(batch.length, from + piece));
  }
  return { counter, summary: counter.summary() };
}

export function reportOf(summary: Summary, share: number, rule?: Rule) {
  const epoch = { start: 0, end: 1000, packets: NO_PACKETS, summaries: [summary], faults: [], notes: [] };
  return buildReport(epoch, { threshold: { kind: 'share', share }, rule });
}

export interface StreamShape {
  seed: number;
  rows: number;
  /** How many values each byte of an address takes. */
  fanOut: number;
  /** How often the favourite values change, which makes algorithms forget and relearn. */
  phases: number;
  ipv6Share: number;
  records: boolean;
}

export const streamShapes = (rows: number): fc.Arbitrary<StreamShape> =>
  fc.noBias(
    fc.record({
      seed: fc.nat(),
      rows: fc.integer({ min: 1, max: rows }),
      fanOut: fc.constantFrom(2, 3, 6, 20, 256),
      phases: fc.constantFrom(1, 2, 7, 40),
      ipv6Share: fc.constantFrom(0, 0, 0.3),
      records: fc.boolean(),
    }),
  );

/** Skewed at every level of every dimension. */
export function streamOf(shape: Partial<StreamShape>): Batch {
  const { seed = 1, rows = 1000, fanOut = 6, phases = 1, ipv6Share = 0, records = false } = shape;
  const random = new Random(seed);
  const batch = createBatch(rows);
  for (let row = 0; row < rows; row++) {
    const phase = Math.floor((row * phases) / rows);
    const byte = () => (((Math.floor(fanOut * random.fraction() ** 4) + phase) % fanOut) * 73) & 255;
    batch.family[row] = random.fraction() < ipv6Share ? 6 : random.below(50) === 0 ? 0 : 4;
    for (const column of [...batch.src, ...batch.dst])
      column[row] = (byte() << 24) | (byte() << 16) | (byte() << 8) | byte();
    batch.proto[row] = byte();
    batch.sport[row] = (byte() << 8) | byte();
    batch.dport[row] = (byte() << 8) | byte();
    batch.time[row] = row * 700;
    batch.packets[row] = records ? Math.ceil(200 * random.fraction() ** 8) : 1;
    batch.bytes[row] = batch.packets[row] * (40 + random.below(1460));
  }
  batch.length = rows;
  return batch;
}

export const nameOf = ({ node, key }: Prefix) => `${node.lattice.family}/${node.lengths} ${key}`;

/** The right answers, straight from the definitions. */
export class BruteForce {
  readonly rows: { leaf: Prefix; weight: number }[] = [];
  readonly nodes: LatticeNode[] = [];
  total = 0;

  constructor(options: Options, batch: Batch) {
    const { hierarchy, unit } = settingsOf(options);
    for (const family of [4, 6] as const) {
      const lattice = latticeOf(hierarchy, family);
      const columns = keyColumns(lattice, batch, 0, batch.length);
      const before = this.rows.length;
      for (let row = 0; row < batch.length; row++) {
        if (batch.family[row] !== family) continue;
        const weight = weightsOf(batch, unit)[row];
        this.rows.push({
          leaf: prefixAt(
            lattice.nodes[0],
            Int32Array.from(columns, (column) => column[row]),
          ),
          weight,
        });
        this.total += weight;
      }
      if (this.rows.length > before) this.nodes.push(...lattice.nodes);
    }
  }

  /** Each prefix of a node, with its traffic that is under none of its descendants among `reported`. */
  countsAt(node: LatticeNode, reported: Prefix[] = []) {
    const below = reported.filter(
      (each) => each.node.lattice === node.lattice && each.node !== node && nodeCovers(node, each.node),
    );
    const counts = new Map<string, { prefix: Prefix; count: number }>();
    for (const { leaf, weight } of this.rows) {
      if (leaf.node.lattice !== node.lattice) continue;
      if (below.some((each) => each.key.every((word, at) => word === (leaf.key[at] & each.node.mask[at]))))
        continue;
      const name = leaf.key.map((word, at) => word & node.mask[at]).join();
      const entry = counts.get(name) ?? { prefix: prefixAt(node, leaf.key), count: 0 };
      entry.count += weight;
      counts.set(name, entry);
    }
    return [...counts.values()];
  }

  /** The prefixes that break Definition 3.9's coverage: not reported, yet with a conditioned count at the threshold. */
  uncovered(reported: Prefix[], threshold: number): string[] {
    const names = new Set(reported.map(nameOf));
    return this.nodes
      .flatMap((node) => this.countsAt(node, reported))
      .filter(({ prefix, count }) => count >= threshold && !names.has(nameOf(prefix)))
      .map(({ prefix }) => nameOf(prefix));
  }
}
