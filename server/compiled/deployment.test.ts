import { copyFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { scratchFolders } from '../../common/testing/folders.js';
import { randomModel, smallArchitecture } from '../../model/testing/random.js';
import { flipped, tinyDeployment } from '../testing/deployment.js';
import { compile, loadDeployment, planOf } from './deployment.js';

const scratch = scratchFolders();
let ours, theirs;

beforeAll(async () => {
  ours = await tinyDeployment(scratch());
  theirs = await tinyDeployment(scratch(), { seed: 2 });
});

test('compiling again gives the same identity, and replaces nothing unasked', async () => {
  await expect(tinyDeployment(ours.folder)).rejects.toThrow(/client\.json: already exists/);
  expect((await tinyDeployment(ours.folder, { force: true })).model).toBe(ours.model);
  expect(theirs.model).not.toBe(ours.model);
});

test('a plan that clients would refuse is not written, and the advice gives one that they take', async () => {
  const { model } = randomModel(smallArchitecture({ inputChannels: 2100, persons: 2, blocks: [{ channels: 1 }] }));
  const out = scratch();
  for (const plan of [{ layout: 'row-major' }, { layout: 'channel', batch: 256 }]) {
    await expect(compile({ model, out, ...plan })).rejects.toThrow(
      /would refuse.*--slot-layout channel, a smaller --batch/,
    );
  }
  await compile({ model, out, layout: 'channel', batch: 1 });
  expect((await loadDeployment(out)).spec.input.channels).toBe(2100);
});

test('a folder that is damaged or mixed up is named', async () => {
  const changed = (change) => {
    const folder = scratch();
    cpSync(ours.server, folder, { recursive: true });
    change((name) => join(folder, name));
    return loadDeployment(folder);
  };
  const flip = (path) => writeFileSync(path, flipped(readFileSync(path)));
  await expect(changed((at) => flip(at('model.safetensors')))).rejects.toThrow(/model\.safetensors: damaged/);
  await expect(changed((at) => flip(at('server.json')))).rejects.toThrow(/server\.json: /);
  await expect(changed((at) => copyFileSync(theirs.client, at('client.json')))).rejects.toThrow(/wrong model/);
  await expect(loadDeployment(scratch())).rejects.toThrow(/holds no server\.json/);
});

test('the rebuilt plan must give the stored spec, but for rounding', async () => {
  const deployment = await loadDeployment(ours.folder);
  const withSpec = (changes) => () => planOf({ ...deployment, spec: { ...deployment.spec, ...changes } }, 'seal');
  const { logitLimit, outputScale, keySteps } = deployment.spec;
  expect(withSpec({ logitLimit: logitLimit * (1 + 1e-15) })).not.toThrow();
  expect(withSpec({ outputScale: outputScale * 1.001 })).toThrow(/Compile it again/);
  expect(withSpec({ keySteps: keySteps.slice(0, -1) })).toThrow(/Compile it again/);
});
