import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { cliError, cliJson } from '../../cli/testing/run.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { openDataset } from '../../data/open.js';
import { loadModel } from '../../model/model.js';
import { prune } from '../../prune/prune.js';
import { tinyConfig, writeUclaClips } from '../../train/testing/runs.js';
import { train } from '../../train/train.js';
import { startDaemon, startRedis } from '../testing/processes.js';
import { withQueueExecutor } from './tuning.js';

const scratch = scratchFolders();

// The search does not see what a worker writes into a folder of this name, as if they had a disk each.
vi.mock('node:fs', async (real) => {
  const fs = await real();
  return { ...fs, existsSync: (path) => !/unshared.candidates/.test(path) && fs.existsSync(path) };
});

test('a search on workers finds what it finds alone, with or without the store, and tells of their failures', async (context) => {
  const [{ url: redis }, store, data, trained] = [
    await startRedis(context, scratch()),
    scratch(),
    writeUclaClips(scratch()),
    scratch(),
  ];
  const worker = await startDaemon(['worker', '--redis', redis, '--store', store]);
  const dataset = await openDataset(data);
  await train({ dataset, config: tinyConfig(), out: trained });
  const path = join(trained, 'model.safetensors');
  const options = { model: await loadModel(path), dataset };
  const found = ({ candidates }) => candidates.map(({ pruned, fingerprint }) => ({ pruned, fingerprint }));
  const alone = await prune({ ...options, out: scratch() });

  const command = ['prune', '--model', path, '--data', data, '--out', scratch(), '--store', store];
  expect(await cliError(command)).toMatch(/--store applies only with --redis/);
  const staged = await cliJson([...command, '--redis', redis]);
  expect(found(staged)).toEqual(found(alone));
  expect(worker.output.stderr.match(/fine-tuning done/g)).toHaveLength(alone.fineTunings.count);
  expect(readdirSync(join(store, 'tuning'))).toEqual([]);

  const search = (changes) =>
    withQueueExecutor({ redis }, (executor) => prune({ ...options, ...changes, executor, out: scratch() }));
  expect(found(await search({}))).toEqual(found(alone));
  const unshared = (queue) =>
    withQueueExecutor(queue, (executor) => prune({ ...options, executor, out: join(scratch(), 'unshared') }));
  await expect(unshared({ redis })).rejects.toThrow(/a disk of its own; pass the workers' --store/);
  expect(found(await unshared({ redis, store }))).toEqual(found(alone));
  const elsewhere = { dataset: { ...dataset, source: join(data, 'absent') } };
  await expect(search(elsewhere)).rejects.toThrow(/on a worker: .*absent: no such file/);
});
