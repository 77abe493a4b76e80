import { defineConfig } from 'vitest/config';

const EXCLUDED = ['node_modules', 'dist', 'native/build'];

/** These mock no module and leave no state behind, so a worker loads their imports once. Each has a core, and one thread. */
const SHARING = ['{data,experiments,he/compiler,model,protocol,report}/**/*.test.ts'];

export default defineConfig({
  test: {
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: { name: 'shared', include: SHARING, exclude: EXCLUDED, isolate: false, env: { CRYPTOGCN_THREADS: '1' } },
      },
      { extends: true, test: { name: 'isolated', exclude: [...EXCLUDED, ...SHARING] } },
    ],
  },
});
