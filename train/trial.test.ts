import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolders } from '../common/testing/folders.js';
import { loadModel } from '../model/model.js';
import { armRaises, stopWhen, tinyConfig } from './testing/runs.js';
import { train } from './train.js';

const scratch = scratchFolders();
const config = tinyConfig({
  model: { frames: 4, blocks: [{ channels: 8, jointBias: true, separable: true }], head: { parts: 2, perJoint: true } },
  preprocessing: { alignView: false, features: ['relative'], pace: 0.5, views: [{}, { mirror: true }] },
  augmentation: { mirror: 'validate', build: 0.05 },
  schedule: { optimiser: 'adamw', epochs: 45, learningRate: 0.03 },
  validation: { refit: true },
});
const eitherArm = armRaises((clip) => ({ label: clip % 2, arms: clip % 2 ? [(clip >> 1) % 2] : [] }));

async function run(dataset, options = {}) {
  const out = options.out ?? scratch();
  const manifest = await train({ dataset, config, out, ...options });
  return { manifest, model: await loadModel(join(out, 'model.safetensors')) };
}

test('classes that differ by side are not mirrored, and are learnt', async () => {
  const { manifest, model } = await run(armRaises((clip) => ({ label: clip % 2, arms: [clip % 2] })));
  expect(manifest).toMatchObject({ trial: { mirror: false }, test: { accuracy: 1 } });
  expect(model.preprocessing.pace).toBe(0.5);
  expect(model.preprocessing.views).toEqual([{}, {}]);
});

test('classes that do not are mirrored, and a run that is stopped after its trial resumes to the same model', async () => {
  const { manifest, model } = await run(eitherArm);
  expect(manifest).toMatchObject({ trial: { mirror: true, refit: true }, heldOut: 'subject', balancedAccuracy: 1 });
  expect(manifest.validation.clips).toBe(8);
  expect(model.preprocessing.views).toEqual([{}, { mirror: true }]);
  const out = scratch();
  await expect(
    run(eitherArm, { out, ...stopWhen(({ task, done }) => task === 'training' && done === 5) }),
  ).rejects.toThrow('stopped');
  expect((await run(eitherArm, { out, resume: true })).manifest.model).toEqual(manifest.model);
});

test.for([
  ['each arm is a class', (clip) => [clip % 2], false],
  ['all raise the same arm', (clip) => (clip % 2 ? [0] : []), true],
])('where %s, windows are mirrored only if no two classes swap', async ([, arms, mirror]) => {
  const recordings = armRaises((clip) => ({ label: clip % 2, arms: arms(clip) }), 8);
  expect((await run(recordings, { window: 6 })).manifest.trial.mirror).toBe(mirror);
});

test("the validation clips train the model, and not the trial's", async () => {
  const read = new Set();
  const seen = {};
  const dataset = { ...eitherArm, read: (index) => read.add(index) && eitherArm.read(index) };
  const onProgress = ({ task }) => {
    seen[task] ??= read.size;
    read.clear();
  };
  const { manifest } = await run(dataset, { onProgress, config: { ...config, schedule: { epochs: 1 } } });
  expect(manifest.data.clips).toEqual({ train: 24, validation: 8, test: 8 });
  expect(seen).toEqual({ 'training a trial model': 24, training: 32 });
});
