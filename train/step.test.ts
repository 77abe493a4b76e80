import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { maxAbs, maxDifference, range } from '../common/arrays.js';
import { Random } from '../common/random.js';
import { activationKinds } from '../model/architecture.js';
import { forward } from '../model/forward.js';
import { decodeSafetensors } from '../model/safetensors.js';
import { smallArchitecture } from '../model/testing/random.js';
import { loadReference } from '../model/testing/reference.js';
import { loadAddon } from '../native/addon.js';
import { selectBackend } from './backend.js';
import { distillationSchema } from './config.js';
import { predictLogits } from './score.js';
import { trainingStep } from './step.js';
import { architectures, randomCase } from './testing/models.js';

const addon = loadAddon();
const PLAIN = { labelSmoothing: 0, mixup: 0, rangePenalty: 0, rangeLimit: 3 };
const FULL = { labelSmoothing: 0.1, mixup: 0.3, rangePenalty: 2, rangeLimit: 1 };

async function use(name) {
  if (name !== 'wasm') addon.setInstructionSet(name);
  await selectBackend(name === 'wasm' ? 'wasm' : 'native');
}

/** A step with every term of the loss. */
function fullStep({ model, inputs, labels }) {
  const teacher = { model: randomCase(model.architecture, 1, 99).model, distillation: distillationSchema.parse({}) };
  return trainingStep(model, { inputs, labels }, { loss: FULL, teacher }, new Random(1));
}

describe.for(['wasm', ...(addon?.instructionSets() ?? [])])('on %s', (name) => {
  test('a step of the residual model has the loss and gradients of PyTorch, and leaves no tensor', async () => {
    await use(name);
    const { model, inputs, labels, trainingLoss, folder } = loadReference('residual');
    const before = tf.memory().numTensors;
    const { loss, gradients } = trainingStep(model, { inputs, labels }, { loss: PLAIN }, new Random(0));
    expect(tf.memory().numTensors).toBe(before);
    expect(loss).toBeCloseTo(trainingLoss, 4);
    for (const [key, { values }] of decodeSafetensors(readFileSync(join(folder, 'gradients.safetensors')), '')
      .tensors) {
      const gradient = gradients.get(key) ?? new Float32Array(values.length);
      expect(maxDifference(gradient, values), key).toBeLessThan(1e-5 + 1e-3 * maxAbs(values));
    }
  });

  test('random networks give the logits of the float64 pass', async () => {
    await use(name);
    const property = fc.property(architectures, fc.integer({ min: 1, max: 3 }), (architecture, clips) => {
      const { model, inputs } = randomCase(architecture, clips);
      predictLogits(model, inputs).logits.forEach((row, clip) => {
        const expected = forward(model, inputs[clip]);
        expect(maxDifference(row, expected)).toBeLessThan(1e-4 * (1 + maxAbs(expected)));
      });
    });
    fc.assert(property, { seed: 1, numRuns: 15 });
  });
});

test("a target that is all its twin's prediction pulls only where the two draws differ", async () => {
  await selectBackend('auto');
  const { model, inputs, labels } = randomCase(smallArchitecture(), 4);
  const pull = (twins) => {
    const batch = { inputs: [...inputs, ...twins], labels: [...labels, ...labels] };
    const { gradients } = trainingStep(model, batch, { loss: PLAIN, consistency: 1 }, new Random(0));
    return maxAbs(gradients.get('fcn.weight'));
  };
  expect(pull(inputs)).toBeLessThan(1e-6);
  expect(pull(inputs.toReversed())).toBeGreaterThan(1e-4);
});

const everyOption = smallArchitecture({
  persons: 2,
  blocks: [{ jointBias: true, separable: true, stride: 2 }],
  head: { parts: 2, perJoint: true },
});

test.for([
  [
    () => loadReference('residual'),
    ['data_bn.weight', 'edge_importance.1', 'st_gcn_networks.1.tcn.2.weight', 'st_gcn_networks.2.relu.a'],
  ],
  [
    () => randomCase(everyOption, 4),
    ['fcn.weight', ...['joint_bias', 'depthwise.weight', 'tcn.2.weight'].map((name) => `st_gcn_networks.0.${name}`)],
  ],
])('the gradient of the full loss is its slope: %#', async ([load, keys]) => {
  await selectBackend('auto');
  const sample = load();
  const { gradients } = fullStep(sample);
  for (const key of keys) {
    const gradient = gradients.get(key);
    const length = Math.hypot(...gradient);
    const [above, below] = [0.001, -0.001].map((step) => {
      const model = structuredClone(sample.model);
      const { values } = model.weights.get(key);
      for (const at of range(values.length)) values[at] += (step * gradient[at]) / length;
      return fullStep({ ...sample, model }).loss;
    });
    expect((above - below) / 0.002 / length, key).toBeCloseTo(1, 1);
  }
});

describe.skipIf(!addon)('the fused kernels', () => {
  test('give the gradients of the standard operations, for random networks', async () => {
    const property = fc.asyncProperty(architectures, async (architecture) => {
      const sample = randomCase(architecture, 5);
      await use('wasm');
      const expected = fullStep(sample);
      // Rounding can put a value on the other side of a ReLU's kink.
      const tolerance = activationKinds(architecture).includes('relu') ? 2e-2 : 2e-3;
      const largest = Math.max(...[...expected.gradients.values()].map(maxAbs));
      for (const name of addon.instructionSets()) {
        await use(name);
        const { loss, gradients } = fullStep(sample);
        expect(loss / expected.loss).toBeCloseTo(1, 3);
        for (const [key, gradient] of expected.gradients) {
          expect(maxDifference(gradients.get(key), gradient), `${name} ${key}`).toBeLessThan(
            1e-5 + tolerance * largest,
          );
        }
      }
    });
    await fc.assert(property, { seed: 2, numRuns: 20 });
  });

  test('give the same bits on any number of threads', async () => {
    await selectBackend('native');
    const sample = randomCase(loadReference('residual').model.architecture, 19);
    const [one, three] = [1, 3].map((threads) => {
      addon.setThreads(threads);
      return fullStep(sample);
    });
    expect(three).toEqual(one);
  });

  test('refuse an array of the wrong length', () => {
    const layer = {
      rows: 3,
      channels: 2,
      input: new Float32Array(5),
      mean: new Float32Array(2),
      variance: new Float32Array(2),
    };
    expect(() => addon.train.moments(layer)).toThrow('input: expected a Float32Array of length 6');
  });
});
