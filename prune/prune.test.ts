import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolders } from '../common/testing/folders.js';
import { openDataset } from '../data/open.js';
import { syntheticDataset } from '../data/synthetic/synthetic.js';
import { activationKinds } from '../model/architecture.js';
import { loadModel, modelFingerprint } from '../model/model.js';
import { loadReference } from '../model/testing/reference.js';
import { armRaises, stopWhen, tinyConfig, writeUclaClips } from '../train/testing/runs.js';
import { train } from '../train/train.js';
import { fineTuningSchema, localExecutor, runFineTuning } from './fine-tune.js';
import { pruneManifestSchema } from './manifest.js';
import { prune } from './prune.js';
import { fineTuningSetup, lengthened } from './recipe.js';

const scratch = scratchFolders();
const dataset = syntheticDataset({ clips: 120, seed: 1 });

async function trainOn(data, changes) {
  const out = scratch();
  const manifest = await train({ dataset: data, config: tinyConfig(changes), out });
  return { manifest, model: await loadModel(join(out, 'model.safetensors')) };
}

const search = (options = {}) => prune({ model: trained.model, dataset, out: scratch(), epochs: 2, ...options });

const teaching = ({ distillation, loss }) => [distillation?.features, loss.consistency];

const trained = await trainOn(dataset, {
  schedule: { epochs: 12 },
  validation: { seed: 7 },
  distillation: { teacherEpochs: 2 },
});

test("the search writes a planned candidate for each count, judged on training's validation clips", async () => {
  const out = scratch();
  const manifest = await search({ out, maxAccuracyLoss: 100 });
  expect(pruneManifestSchema.parse(JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8')))).toEqual(manifest);
  const { candidates, ranking, chosen } = manifest;
  expect(manifest.config.recipe.validation).toEqual({ fraction: 0.25, seed: 7 });
  expect(candidates[0].validationAccuracy).toBe(trained.manifest.validation.accuracy);
  expect(manifest.unprunedTestAccuracy).toBe(trained.manifest.test.accuracy);
  for (const [count, { pruned, file, fingerprint }] of candidates.entries()) {
    const model = await loadModel(join(out, file));
    expect(pruned).toEqual(ranking.slice(0, count).map(({ activation }) => activation));
    expect(activationKinds(model.architecture).filter((kind) => kind === 'pruned')).toHaveLength(count);
    expect(modelFingerprint(model)).toBe(fingerprint);
  }
  expect(candidates).toHaveLength(3);
  expect(candidates[2].levels).toBeLessThan(candidates[0].levels);
  expect(candidates[chosen].predictedSeconds).toBe(Math.min(...candidates.map((row) => row.predictedSeconds)));
  expect(readFileSync(join(out, 'model.safetensors'))).toEqual(readFileSync(join(out, candidates[chosen].file)));
});

test('a stopped search resumes to the same candidates, and a new budget trains nothing', async () => {
  const out = scratch();
  await expect(search({ out, ...stopWhen(({ done }) => done > 1.7) })).rejects.toThrow('stopped');
  await expect(search({ out })).rejects.toThrow(/was stopped/);
  await expect(search({ out, resume: true, strategy: 'greedy' })).rejects.toThrow(/other data or settings/);
  const [tasks, local] = [[], localExecutor(dataset)];
  const executor = (task, observer) => tasks.push(task) && local(task, observer);
  const { candidates } = await search({ out, resume: true, executor });
  expect(candidates).toEqual((await search()).candidates);
  expect(tasks).toHaveLength(2);
  expect(await search({ out, resume: true, executor, maxLatency: 0 })).toMatchObject({
    candidates,
    withinBudget: false,
  });
  expect(tasks).toHaveLength(2);
  await expect(search({ out })).rejects.toThrow(/already exists/);
});

test('without --epochs, losing two activations at once gets a longer fine-tuning, with the consistency loss', async () => {
  const [tasks, local] = [[], localExecutor(dataset)];
  await search({ epochs: undefined, executor: (task, observer) => tasks.push(task) && local(task, observer) });
  expect(tasks.map(({ pruned, recipe }) => [pruned.length, recipe.schedule.epochs, ...teaching(recipe)])).toEqual([
    [1, 3, 1, undefined],
    [1, 3, 1, undefined],
    [2, 8, undefined, 0.5],
  ]);
});

test("a long fine-tuning follows a teacher's logits where draws are alike, or the teacher is from another run", async () => {
  const { model } = trained;
  const { recipe } = await fineTuningSetup({ model, dataset });
  const long = (options, changes) => teaching(lengthened({ ...recipe, ...changes }, { model, ...options }));
  const imported = { ...model, training: undefined };
  expect(long({ teacher: imported })).toEqual([0, undefined]);
  expect(long({ model: imported, teacher: imported })).toEqual([0, undefined]);
  expect(long({ model: { ...model, preprocessing: null } })).toEqual([0, undefined]);
  expect(long({}, { augmentation: { yaw: 0, mirror: false } })).toEqual([0, undefined]);
  expect(long({ teacher: structuredClone(model) })).toEqual([undefined, 0.5]);
  expect(long({}, { loss: { ...recipe.loss, consistency: 0 } })).toEqual([undefined, 0]);
});

test('a task runs from its JSON alone', async () => {
  const files = await openDataset(writeUclaClips(scratch()));
  const options = { dataset: files, model: (await trainOn(files, {})).model, strategy: 'greedy' };
  const executor = (task) => runFineTuning(fineTuningSchema.parse(JSON.parse(JSON.stringify(task))));
  expect((await search({ ...options, executor })).candidates).toEqual((await search(options)).candidates);
});

test('a candidate with a ReLU is a row that cannot be chosen', async () => {
  const { model } = await trainOn(dataset, { model: { activation: 'relu' } });
  const { candidates, chosen } = await search({ model });
  expect(candidates[0]).toMatchObject({
    levels: null,
    predictedSeconds: null,
    refusal: expect.stringMatching(/relu/i),
  });
  expect(chosen).toBe(2);
});

test('an imported model is searched on clips that fit it as they are', async () => {
  const { model, inputs } = loadReference('pruned-odd');
  await expect(search({ model })).rejects.toThrow(/these clips have 25 joints/);
  await expect(search({ teacher: model })).rejects.toThrow(/the teacher needs/);
  const { inputChannels: channels, frames, joints, persons } = model.architecture;
  const shape = { channels, frames, joints, persons };
  const clips = inputs.map((_, index) => ({ id: String(index), label: index, frames }));
  const read = (index) => ({ ...shape, values: inputs[index] });
  const arrays = { ...dataset, ...shape, clips, read, classNames: model.classNames, splits: {} };
  const { candidates, teacher, source } = await search({ model, dataset: arrays });
  expect(candidates).toHaveLength(1 + activationKinds(model.architecture).filter((kind) => kind !== 'pruned').length);
  expect(teacher).toBe(source);
});

test('a model that has trained on its validation clips is judged by stand-ins that have not', async () => {
  const raises = armRaises((clip) => ({ label: clip % 2, arms: [clip % 2] }));
  const { model } = await trainOn(raises, { validation: { refit: true } });
  const [out, tasks, local] = [scratch(), [], localExecutor(raises)];
  const executor = (task, observer) => tasks.push(task) && local(task, observer);
  const manifest = await search({ model, dataset: raises, out, executor, epochs: 1 });
  expect(manifest).toMatchObject({ standIns: true, heldOut: 'subject', fineTunings: { count: 5 } });
  expect(tasks.map(({ out, recipe }) => [out.includes('stand-ins'), recipe.validation.refit])).toEqual([
    ...Array(3).fill([true, false]),
    ...Array(2).fill([false, true]),
  ]);
  expect(manifest.candidates[0].fingerprint).toBe(modelFingerprint(model));
  expect(manifest.validation.accuracy).toBe(manifest.candidates[manifest.chosen].validationAccuracy);
});

test('a model of windows is searched on its windows', async () => {
  const [recordings, out] = [armRaises((clip) => ({ label: clip % 2, arms: [clip % 2] }), 8), scratch()];
  const { data } = await train({
    dataset: recordings,
    config: tinyConfig({ schedule: { epochs: 1 } }),
    window: 6,
    out,
  });
  const model = await loadModel(join(out, 'model.safetensors'));
  expect((await search({ model, dataset: recordings, epochs: 1 })).data).toEqual(data);
});
