import { expect, test } from 'vitest';
import { resolveCommit } from '../experiments/bench/builds.js';
import { continued } from '../experiments/bench/manifest.js';
import { presentBench } from './bench-tables.js';

function measured(seconds, { keys = 1e6, predictedSeconds = seconds[0] } = {}) {
  const process = { seconds: 9, cpuSeconds: 9, peakMemoryBytes: 1e9 };
  return {
    plan: { predictedSeconds, memoryBytes: 1e9 },
    keygen: { seconds: seconds[0], process },
    bytes: { keys, request: 2e6, response: 1e3 },
    runs: seconds.map((infer) => ({ infer, loadKeys: 1, process })),
    maxLogitError: 0.001,
  };
}

const manifestOf = (fields) => ({
  machine: { cpu: 'a processor' },
  instructionSet: 'avx2',
  threads: 2,
  runs: [],
  cases: {},
  figures: {},
  ...fields,
});

const rowsOf = (manifest) => presentBench(manifest).replace(/ +/g, ' ');

const cases = {
  64: { own: measured([2, 50, 1], { keys: 91e6 }), other: measured([8, 7, 9]) },
  live: { own: measured([0.1], { predictedSeconds: 0.05 }), other: measured([1]) },
};

test('each target is judged on medians, against the release', () => {
  const rows = rowsOf(manifestOf({ against: '856207624e8d', cases }));
  expect(rows).toContain('| speed of 64-STGCN-3 | 4× | at least 1.5× | met |');
  expect(rows).toContain('| speed of live, against nw-ucla-best | 10× | at least 15× | MISSED |');
  expect(rows).toContain('| speed of making the keys of 64-STGCN-3 | 4× | at least 3× | met |');
  expect(rows).toContain('| speed of loading the keys of 64-STGCN-3 | 1× | at least 3× | MISSED |');
  expect(rows).toContain('| keys of 64-STGCN-3 | 91 MB | at most 90 MB | MISSED |');
  expect(rows).toContain('| keys of live | 1 MB | at most 8 MB | met |');
  expect(rows).toContain('at worst (live) | 50 | at most 30 | MISSED |');
});

test('against another commit, a ratio has no target', () => {
  expect(rowsOf(manifestOf({ against: 'abcdef012345', cases }))).toContain('| speed of 64-STGCN-3 | 4× | | |');
});

test('the headline is one thread against the fastest native library, and absent without one', () => {
  const peer = (library, rot, native) => ({ library, version: '1', native, each: { rot, pmult: 0, cmult: 0, add: 0 } });
  const peers = [peer('Slow', 0.03, true), peer('Quick', 0.02, true), peer('node-seal', 0.05, false)];
  const timed = { ...cases, '64-one-thread': { own: measured([4]) } };
  expect(rowsOf(manifestOf({ cases: timed, peers }))).toMatch(
    /is 70× as fast .* on Quick 1,.*\n.* 175× .* node-seal 1/,
  );
  expect(rowsOf(manifestOf({ cases: timed, peers: peers.slice(2) }))).toContain('there is no headline');
});

test('runs are merged only if their figures can be compared', () => {
  const earlier = manifestOf({ against: 'a', cases });
  expect(continued(earlier, manifestOf({}), 'run.json')).toMatchObject({ against: 'a', cases });
  expect(() => continued(earlier, manifestOf({ threads: 1 }), 'run.json')).toThrow(/threads: 2, and this run/);
  expect(() => continued(earlier, manifestOf({ against: 'b' }), 'run.json')).toThrow(/against a, and this run/);
});

test('a commit that does not exist is named', async () => {
  await expect(resolveCommit('--no-such')).rejects.toThrow('git finds no commit "--no-such"');
});
