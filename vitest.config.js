import { defineConfig } from 'vitest/config';

const shared = { testTimeout: 30_000, hookTimeout: 60_000, setupFiles: ['test/support/seed.ts'] };

// These need no more than BIND, but would take `npm test` past two minutes.
const SLOW = [
  'test/cli/{check,operator-mistakes,record-interrupts,zone-failures}.test.ts',
  'test/cli/{full-disk,zone-interrupts,zone-restore}.test.ts',
  'test/backends/builtin-server.test.ts',
  'test/e2e/history/{commands,undo,undo-limits}.test.ts',
  'test/e2e/notify/*.test.ts',
  'test/e2e/overload.test.ts',
  'test/e2e/policy/*.test.ts',
  'test/e2e/largest-inputs.test.ts',
  'test/releases/*.test.ts',
  'test/store/faults.test.ts',
];

export default defineConfig({
  test: {
    // The tests mostly wait for servers, so more workers than cores still pays.
    maxWorkers: 4,
    projects: [
      {
        test: {
          ...shared,
          name: 'main',
          include: ['test/**/*.test.ts'],
          exclude: ['test/interop/**', ...SLOW],
        },
      },
      {
        test: {
          ...shared,
          name: 'interop',
          include: ['test/interop/**/*.test.ts', ...SLOW],
          testTimeout: 120_000,
        },
      },
    ],
  },
});
