/** The real tfjs-node. `npm run test:tfjs-node` builds it and runs these. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import fc from 'fast-check';
import { beforeEach, expect, test } from 'vitest';
import { maxAbs, maxDifference } from '../common/arrays.js';
import { Random } from '../common/random.js';
import { scratchFolders } from '../common/testing/folders.js';
import { syntheticDataset } from '../data/synthetic/synthetic.js';
import { decodeSafetensors } from '../model/safetensors.js';
import { loadReference } from '../model/testing/reference.js';
import { selectBackend } from './backend.js';
import { distillationSchema, loadConfig } from './config.js';
import { trainingStep } from './step.js';
import { architectures, randomCase } from './testing/models.js';
import { train } from './train.js';

const scratch = scratchFolders();

beforeEach(async (context) => {
  try {
    createRequire(import.meta.url).resolve('@tensorflow/tfjs-node');
  } catch {
    context.skip('needs @tensorflow/tfjs-node');
  }
  await selectBackend('tensorflow');
});

function expectGradients(gradients, expected) {
  for (const [key, values] of expected) {
    const difference = maxDifference(gradients.get(key) ?? values.map(() => 0), values);
    expect(difference, key).toBeLessThan(1e-4 + 2e-3 * maxAbs(values));
  }
}

test("the reference step has PyTorch's loss and gradients, and leaves no tensor", () => {
  const reference = loadReference('residual');
  const { tensors } = decodeSafetensors(readFileSync(join(reference.folder, 'gradients.safetensors')), '');
  const loss = { labelSmoothing: 0, mixup: 0, rangePenalty: 0, rangeLimit: 3 };
  const before = tf.memory().numTensors;
  const step = trainingStep(reference.model, reference, { loss }, new Random(0));
  expect([step.loss, tf.memory().numTensors]).toEqual([expect.closeTo(reference.trainingLoss, 4), before]);
  expectGradients(
    step.gradients,
    [...tensors].map(([key, { values }]) => [key, values]),
  );
});

test('random networks with every term of the loss have the gradients that they have on WebAssembly', async () => {
  const loss = { labelSmoothing: 0.1, mixup: 0.3, rangePenalty: 2, rangeLimit: 1 };
  for (const architecture of fc.sample(architectures, { seed: 1, numRuns: 20 })) {
    const sample = randomCase(architecture, 3);
    const teacher = { model: randomCase(architecture, 1, 99).model, distillation: distillationSchema.parse({}) };
    const stepOn = async (backend) => {
      await selectBackend(backend);
      return trainingStep(sample.model, sample, { loss, teacher }, new Random(1));
    };
    const [step, expected] = [await stepOn('tensorflow'), await stepOn('wasm')];
    expect(step.loss).toBeCloseTo(expected.loss, 3);
    expectGradients(step.gradients, expected.gradients);
  }
});

test('a training run learns', async () => {
  const manifest = await train({
    dataset: syntheticDataset({ clips: 300, seed: 1 }),
    config: await loadConfig('demo'),
    backend: 'tensorflow',
    out: scratch(),
  });
  expect([manifest.backend, tf.getBackend()]).toEqual(['tensorflow', 'tensorflow']);
  expect(manifest.test.accuracy).toBeGreaterThan(0.8);
});
