import { defineConfig } from 'vitest/config';

const EXCLUDED = ['node_modules', 'dist', 'native/build'];

/** These mock a module, leave state behind or need several threads, so each has a process of its own. */
const ISOLATED = [
  'cli/advice.test.ts',
  'client/stream.test.ts',
  'common/machine.test.ts',
  'he/engines/{native,wire}.test.ts',
  'he/evaluator.test.ts',
  'native/addon.test.ts',
  'protocol/seal/library.test.ts',
  'run/classify.test.ts',
  'run/client/query.test.ts',
  'server/{serve,store}.test.ts',
  'server/queue/{redis,tuning}.test.ts',
  'train/{backend*,step}.test.ts',
];

/** These play the page in Chromium, much of it in real time. `npm run test:page` runs them, and `npm test` the rest. */
const PAGE = ['web/{demo,page,pictures}.test.ts'];

export default defineConfig({
  test: {
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      { extends: true, test: { name: 'isolated', include: ISOLATED, exclude: EXCLUDED } },
      { extends: true, test: { name: 'page', include: PAGE, exclude: EXCLUDED } },
      // For the others, a worker loads and optimises their imports once. Each has a core, and one thread.
      {
        extends: true,
        test: {
          name: 'shared',
          exclude: [...EXCLUDED, ...ISOLATED, ...PAGE],
          isolate: false,
          env: { CRYPTOGCN_THREADS: '1' },
        },
      },
    ],
  },
});
