import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const MINUTE_MS = 60_000;

/** Suites that need p4c or BMv2, or that rebuild the package, run one file at a time, apart from `npm test`. */
function separateSuite(name: string): { test: Record<string, unknown> } {
  const timeout = 30 * MINUTE_MS;
  const include = [`test/${name}/**/*.test.ts`];
  return { test: { name, include, fileParallelism: false, testTimeout: timeout, hookTimeout: timeout } };
}

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'main',
          include: ['test/**/*.test.ts'],
          exclude: ['test/bmv2/**', 'test/tofino/**', 'test/package/**'],
          // The default leaves a core idle, which on two cores doubles the time.
          maxWorkers: Math.max(2, availableParallelism() - 1),
          testTimeout: 3 * MINUTE_MS,
          hookTimeout: 3 * MINUTE_MS,
        },
      },
      separateSuite('bmv2'),
      separateSuite('tofino'),
      separateSuite('package'),
    ],
  },
});
