import { defineConfig } from 'vitest/config';

const MINUTE_MS = 60_000;

/** Suites that need p4c or BMv2 run one file at a time, apart from `npm test`. */
function targetSuite(name: string): { test: Record<string, unknown> } {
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
          exclude: ['test/bmv2/**', 'test/tofino/**'],
          testTimeout: 3 * MINUTE_MS,
          hookTimeout: 3 * MINUTE_MS,
        },
      },
      targetSuite('bmv2'),
      targetSuite('tofino'),
    ],
  },
});
