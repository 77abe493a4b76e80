import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { argMax, maxAbs, range } from '../common/arrays.js';
import { scratchFolders } from '../common/testing/folders.js';
import { prepareClip } from '../data/prepare/preprocess.js';
import { syntheticDataset } from '../data/synthetic/synthetic.js';
import { activationKinds } from '../model/architecture.js';
import { forward } from '../model/forward.js';
import { inputSpec, loadModel, modelFingerprint } from '../model/model.js';
import { loadReference } from '../model/testing/reference.js';
import { trainManifestSchema } from './manifest.js';
import { armRaises, stopWhen, tinyConfig } from './testing/runs.js';
import { train } from './train.js';

const scratch = scratchFolders();
const dataset = syntheticDataset({ clips: 80, seed: 1 });
const run = (changes = {}, options = {}) => train({ dataset, config: tinyConfig(changes), out: scratch(), ...options });
const modelIn = (out) => loadModel(join(out, 'model.safetensors'));

test('a model learns, and its file gives the test accuracy and the ranges of its manifest', async () => {
  const [out, larger] = [scratch(), syntheticDataset({ clips: 240, seed: 2 })];
  const manifest = await run({ schedule: { epochs: 10 } }, { out, dataset: larger });
  expect(trainManifestSchema.parse(JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8')))).toEqual(manifest);
  expect(readdirSync(out).sort()).toEqual(['manifest.json', 'model.safetensors']);
  expect(manifest.data).toMatchObject({ synthetic: true, clips: { train: 144, validation: 48, test: 48 } });
  expect(manifest.test.accuracy).toBeGreaterThan(0.4);

  const model = await modelIn(out);
  expect(modelFingerprint(model)).toBe(manifest.model.fingerprint);
  const peaks = [0, 0];
  const observe = (index, channels) => {
    peaks[index] = Math.max(peaks[index], ...channels.map(maxAbs));
  };
  const right = larger.splits.synthetic.test.filter(
    (index) =>
      argMax(forward(model, prepareClip(larger.read(index), inputSpec(model)), observe)) === larger.clips[index].label,
  );
  expect(right.length / 48).toBe(manifest.test.accuracy);
  expect(manifest.test.ranges.activations).toEqual(peaks.map((peak) => expect.closeTo(peak, 3)));
});

test('the seed decides the model, and the test clips have no say in it', async () => {
  const [first, other] = [await run(), await run({ seed: 2 })];
  const tests = new Set(dataset.splits.synthetic.test);
  const changed = { ...dataset, read: (index) => dataset.read(tests.has(index) ? 0 : index) };
  expect((await run({}, { dataset: changed })).model.fingerprint).toBe(first.model.fingerprint);
  expect(other.model.fingerprint).not.toBe(first.model.fingerprint);
});

test.for(['training the teacher', 'training'])('a run stopped while %s resumes to the same model', async (stage) => {
  const [out, changes] = [scratch(), { distillation: {} }];
  await expect(run(changes, { out, ...stopWhen(({ task, done }) => task === stage && done === 5) })).rejects.toThrow(
    'stopped',
  );
  await expect(run(changes, { out })).rejects.toThrow(/holds a run that was stopped/);
  await expect(run({ ...changes, seed: 9 }, { out, resume: true })).rejects.toThrow(/other data or settings/);
  const steps = [];
  const resumed = await run(changes, { out, resume: true, onProgress: ({ done }) => steps.push(done) });
  expect(steps[0]).toBe(4);
  expect(resumed.model.fingerprint).toBe((await run(changes)).model.fingerprint);
  expect(await run(changes, { out, resume: true })).toEqual(resumed);
  await expect(run(changes, { out })).rejects.toThrow(/already exists/);
  expect((await run({}, { out, force: true })).teacher).toBeNull();
  expect(readdirSync(out)).not.toContain('teacher.safetensors');
});

test('a loss that is not finite stops with advice, and a lower rate goes on from the last good epoch', async () => {
  const out = scratch();
  await expect(run({}, { out, ...stopWhen(({ done }) => done === 4) })).rejects.toThrow('stopped');
  const good = readFileSync(join(out, 'model.checkpoint'));
  await expect(run({ schedule: { learningRate: 1e20, clipNorm: null } }, { out, resume: true })).rejects.toThrow(
    /not finite after 1 of 3 epochs. Lower schedule.learningRate.*--resume/,
  );
  expect(readFileSync(join(out, 'model.checkpoint'))).toEqual(good);
  expect((await run({}, { out, resume: true })).curves).toHaveLength(3);
});

test.for([1, 3])('%i clips, fewer than a batch, train without validation', async (clips) => {
  const manifest = await run({}, { dataset: syntheticDataset({ clips, seed: 1 }) });
  expect(manifest).toMatchObject({ data: { clips: { train: clips } }, validation: null, test: null });
  expect(manifest.curves[2].loss).toBeLessThan(manifest.curves[0].loss);
});

test('flat pixel coordinates with a confidence train on a graph of their own', async () => {
  const read = (index) => {
    const clip = dataset.read(index);
    return {
      ...clip,
      values: clip.values.map((value, at) => (at < (2 * clip.values.length) / 3 ? 500 + 200 * value : 0.9)),
    };
  };
  const flat = { ...dataset, read, confidence: true, graph: undefined };
  await expect(run({}, { dataset: flat })).rejects.toThrow(/25 joints.*--graph/);
  const graph = { name: 'chain', joints: 25, centre: 0, edges: range(24).map((joint) => [joint, joint + 1]) };
  const notices = [];
  const changes = { preprocessing: { features: ['bone', 'velocity', 'confidence'] } };
  const { model, curves } = await run(changes, { dataset: flat, graph, onNotice: (text) => notices.push(text) });
  expect(notices).toContain('the view is not aligned: that needs 3 coordinates');
  expect(model.architecture.inputChannels).toBe(5);
  expect(curves[2].loss).toBeLessThan(curves[0].loss);
});

test('the range penalty narrows the activations', async () => {
  const widest = async (rangePenalty) => {
    const { model } = await run({ loss: { rangePenalty, rangeLimit: 2 }, schedule: { epochs: 10 } });
    return Math.max(...model.ranges.activations);
  };
  expect(await widest(30)).toBeLessThan(0.7 * (await widest(0)));
});

test('fine-tuning a ReLU model gives polynomials that start near it', async () => {
  const [out, tuned] = [scratch(), scratch()];
  const relu = await run({ model: { activation: 'relu' }, schedule: { epochs: 20 } }, { out });
  const changes = { model: { coefficients: 'per-channel' }, schedule: { epochs: 0 } };
  const manifest = await run(changes, { init: await modelIn(out), out: tuned });
  expect(manifest.init).toBe(relu.model.fingerprint);
  expect(activationKinds(manifest.model.architecture)).toEqual(['polynomial', 'polynomial']);
  expect((await modelIn(tuned)).weights.get('st_gcn_networks.0.relu.a').shape).toEqual([16]);
  expect(manifest.validation.loss).toBeLessThan(relu.validation.loss + 0.15);
});

test("an imported model gets the config's preprocessing, and a classifier for new classes", async () => {
  const init = loadReference('residual').model;
  await expect(run({}, { init })).rejects.toThrow(/features give 6 channels; the model needs 3/);
  const manifest = await run({ preprocessing: { features: ['position'] }, schedule: { epochs: 1 } }, { init });
  expect(manifest.model.architecture).toEqual({ ...init.architecture, classes: 8 });
  expect(manifest.classNames).toEqual(dataset.classNames);
});

test('data without labels is refused', async () => {
  const unlabelled = { ...dataset, clips: dataset.clips.map((clip) => ({ ...clip, label: undefined })) };
  await expect(run({}, { dataset: unlabelled })).rejects.toThrow(/no clip has a label/);
});

test('a model of windows remembers them, has one view at an even pace, and keeps all that when it is fine-tuned', async () => {
  const recordings = armRaises((clip) => ({ label: clip % 2, arms: [clip % 2] }), 8);
  const [out, tuned] = [scratch(), scratch()];
  const changes = { preprocessing: { views: [{}, { yaw: 10 }], pace: 0.8 }, schedule: { epochs: 1 } };
  const manifest = await run(changes, { dataset: recordings, window: 6, out });
  expect(manifest).toMatchObject({ heldOut: 'subject', data: { clips: { train: 72, validation: 24 } } });
  const init = await modelIn(out);
  expect(init.preprocessing.window.frames).toBe(6);
  expect([init.preprocessing.views, init.preprocessing.pace]).toEqual([undefined, undefined]);
  await run(changes, { dataset: recordings, init, out: tuned });
  expect((await modelIn(tuned)).preprocessing).toEqual(init.preprocessing);
  await expect(run({ preprocessing: null }, { dataset: recordings, window: 6 })).rejects.toThrow(/--window needs/);
  await expect(run({}, { background: 'first' })).rejects.toThrow(/only with --window/);
});

test('a run that validated on single clips resumes that way, and a new one holds out subjects', async () => {
  const bySubject = armRaises((clip) => ({ label: clip % 2, arms: [] }));
  const nameless = { ...bySubject, clips: bySubject.clips.map((clip) => ({ ...clip, subject: undefined })) };
  const out = scratch();
  await expect(run({}, { dataset: nameless, out, ...stopWhen(({ done }) => done === 3) })).rejects.toThrow('stopped');
  expect((await run({}, { dataset: bySubject, out, resume: true })).heldOut).toBe('clip');
  expect((await run({}, { dataset: bySubject })).heldOut).toBe('subject');
});
