import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { argMax } from '../../common/arrays.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { npyHeader } from '../../data/python/npy.js';
import { expectLogits, needAddon } from '../../he/testing/run.js';
import { forward } from '../../model/forward.js';
import { saveModel } from '../../model/model.js';
import { randomModel, smallArchitecture } from '../../model/testing/random.js';
import { loadReference } from '../../model/testing/reference.js';
import { evaluateManifestSchema } from '../../report/evaluation.js';
import { cliError, cliJson, runCli } from '../testing/run.js';

const folder = scratchFolders()();
const [modelFile, dataFile, labelFile] = ['model.safetensors', 'clips.npy', 'labels.json'].map((name) =>
  join(folder, name),
);
const tiny = ['--model', modelFile, '--data', dataFile];
const { model, inputs } = randomModel(smallArchitecture({ frames: 4, joints: 2 }), 5);
inputs[3] = inputs[3].map((value) => 1e4 * value);
const logits = inputs.map((input) => forward(model, input));

beforeAll(async () => {
  await saveModel(modelFile, model);
  writeFileSync(
    dataFile,
    Buffer.concat([npyHeader([5, 2, 4, 2, 1]), ...inputs.map(({ buffer }) => new Uint8Array(buffer))]),
  );
  // The first clip's label is wrong, and the others are the model's own.
  writeFileSync(labelFile, JSON.stringify(logits.map((own, clip) => (argMax(own) + Number(clip === 0)) % 3)));
});

test.for(['residual', 'pruned-odd', 'nw-ucla-32', 'stgcn3-64'])(
  '%s, imported, predicts its logits in the clear',
  async (name, context) => {
    const reference = loadReference(name, context);
    const [weights, architecture, data] = ['weights.safetensors', 'architecture.json', 'input.npy'].map((file) =>
      join(reference.folder, file),
    );
    const imported = join(folder, `${name}.safetensors`);
    await cliJson(['import', weights, '--architecture', architecture, '--out', imported]);
    const { predictions } = await cliJson(['predict', '--model', imported, '--data', data]);
    expectLogits(predictions, reference.logits, { tolerance: 1e-3 });
    expect(predictions.map(({ label }) => label)).toEqual(reference.logits.map(argMax));
  },
);

test('encrypted, a clip that overflows gets an error in place of logits, and the others their answers', async (context) => {
  needAddon(context);
  const { predictions, seconds, engine } = await cliJson(['predict', ...tiny, '--encrypted']);
  expect(predictions[3]).toEqual({ id: '3', error: expect.stringContaining('overflow') });
  expectLogits(predictions.toSpliced(3, 1), logits.toSpliced(3, 1), { sameLabels: true });
  expect(Object.keys(seconds)).toEqual(['keygen', 'encrypt', 'infer', 'decrypt']);
  expect(engine).toBe('native');
});

test('without the addon it runs on node-seal, and says so', async () => {
  const env = { CRYPTOGCN_NATIVE: '0' };
  const { stdout, stderr } = await runCli(['predict', ...tiny, '--encrypted', '--limit', 2, '--json'], { env });
  expect(stderr).toMatch(/native addon is turned off.*runs on node-seal/);
  expect(JSON.parse(stdout).engine).toBe('seal');
  expectLogits(JSON.parse(stdout).predictions, logits.slice(0, 2));
  expect(await cliError(['predict', ...tiny, '--encrypted', '--engine', 'native'], { env })).toMatch(/--engine seal/);
});

test('evaluate counts an overflow as wrong, writes its manifest, and does not overwrite it', async () => {
  const out = join(folder, 'evaluation.json');
  const args = ['evaluate', ...tiny, '--labels', labelFile, '--encrypted', '--engine', 'simulate', '--out', out];
  const result = await cliJson(args);
  expect(result).toMatchObject({
    clips: 5,
    accuracy: 0.8,
    encrypted: { accuracy: 0.6, agreement: 0.8, simulated: true },
  });
  expect(result.encrypted.maxLogitError).toBeGreaterThan(0);
  expect(result.encrypted.maxLogitError).toBeLessThan(0.02);
  expect(result.encrypted.overflows.map(({ id }) => id)).toEqual(['3']);
  expect(evaluateManifestSchema.parse(JSON.parse(readFileSync(out, 'utf8')))).toEqual(result);
  expect(await cliError(args)).toMatch(/evaluation.json: already exists/);
  expect((await cliJson(['evaluate', ...tiny, '--labels', labelFile, '--limit', 2])).clips).toBe(2);
});

test('plan gives the cost, and its operations add up over the layers', async () => {
  const plan = await cliJson(['plan', '--model', modelFile, '--batch', 3, '--security', 192, '--layout', 'channel']);
  expect(plan).toMatchObject({ batch: 3, securityBits: 192, levels: 7, operations: { cmult: 6 } });
  expect(plan.layers.reduce((total, { operations }) => total + operations.rot, 0)).toBe(plan.operations.rot);
  expect((await runCli(['plan', '--model', modelFile])).stdout).toMatch(/128-bit security[\s\S]*predicted[\s\S]*total/);
  const shown = async (what) =>
    (await runCli(['plan', '--model', modelFile, '--layout', 'channel', '--show', what])).stdout;
  expect(await shown('graph')).toMatch(/= quadratic %[\s\S]*After the passes:\n%0 = input[\s\S]*= square %/);
  expect(await shown('circuit')).toMatch(/\$0 = linear request[\s\S]*rescale from \d+ primes to \d+/);
});

test.for([
  [['predict', ...tiny, '--layout', 'channel'], /--slot-layout applies only with --encrypted/],
  [['predict', ...tiny, '--limit', '0'], /--limit: expected a whole number of at least 1, got 0/],
  [['predict', '--model', dataFile, '--data', dataFile], /clips.npy: not a safetensors file/],
  [['predict', '--model', join(folder, 'absent'), '--data', dataFile], /absent: no such file/],
  [['evaluate', ...tiny], /clips.npy: no clip has a label/],
  [['plan', '--model', modelFile, '--security', '80'], /security/],
  [['plan', '--model', modelFile, '--parameters', 'paper'], /--insecure/],
  [['plan', '--model', modelFile, '--model', modelFile], /--model is given more than once/],
  [['plan'], /Missing required argument: model/],
  [['plot'], /Did you mean plan/],
])('bad input gets a message and no stack trace: %#', async ([args, message]) => {
  expect(await cliError(args)).toMatch(message);
});
