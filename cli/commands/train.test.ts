import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { scratchFolders } from '../../common/testing/folders.js';
import { tinyConfig, writeUclaClips } from '../../train/testing/runs.js';
import { cliJson, runCli, startCli } from '../testing/run.js';

const scratch = scratchFolders();
const data = writeUclaClips(scratch());
const config = join(scratch(), 'tiny.json');
writeFileSync(config, JSON.stringify(tinyConfig()));
const training = (out, ...more) => ['train', '--data', data, '--config', config, '--out', out, ...more];

test('a killed run resumes to the model of one that was not', async () => {
  const out = scratch();
  const { child, finished } = startCli(training(out, '--epochs', 60));
  await vi.waitUntil(() => existsSync(join(out, 'model.checkpoint')), { timeout: 60_000, interval: 5 });
  child.kill('SIGKILL');
  await finished;
  const resumed = await cliJson(training(out, '--epochs', 60, '--resume'));
  expect(resumed.model).toEqual((await cliJson(training(scratch(), '--epochs', 60))).model);
  expect(resumed.test.accuracy).toBe(1);
});

test('without the addon it trains on WebAssembly, and says so', async () => {
  const { code, stdout, stderr } = await runCli(training(scratch()), { env: { CRYPTOGCN_NATIVE: '0' } });
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/on the wasm backend/);
  expect(stderr).toMatch(/note: without the native addon/);
});

test('without a config, a fresh model is live and --init fine-tunes', async () => {
  const out = scratch();
  const { model, config: used } = await cliJson(['train', '--data', data, '--out', out, '--epochs', 1]);
  expect(used.name).toBe('live');
  const tuned = await cliJson([
    'train',
    '--data',
    data,
    '--init',
    join(out, model.file),
    '--out',
    scratch(),
    '--epochs',
    1,
  ]);
  expect(tuned).toMatchObject({ init: model.fingerprint, config: { name: 'fine-tune' } });
});
