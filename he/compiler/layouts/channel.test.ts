import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../../../common/arrays.js';
import { Random } from '../../../common/random.js';
import { forward } from '../../../model/forward.js';
import { polynomialArchitectures, randomModel, smallArchitecture } from '../../../model/testing/random.js';
import { loadReference } from '../../../model/testing/reference.js';
import { findPrimes } from '../../../protocol/parameters.js';
import { classifyEncrypted } from '../../../run/classify.js';
import { planEncryption, planFromRecipe } from '../../plan.js';
import { expectLogits, runModel } from '../../testing/run.js';
import { foldModel } from '../fold/fold.js';
import { estimateSensitivity } from '../fold/sensitivity.js';
import { chooseChain } from '../parameters/choose.js';
import { channelLayout } from './channel.js';
import { frameSpacing } from './channel-grid.js';
import { orderJoints } from './joint-order.js';

/** A plan for a variant that the planner need not have chosen, in a small ring and with no limit on the modulus. */
function planVariant(model, variant) {
  const network = foldModel(model);
  const context = { network, sensitivity: estimateSensitivity(network), slots: 4096, activationLevels: 1 };
  const requirements = { ringDegree: 8192, maxModulusBits: 900, maxError: 1e-5, logitLimit: network.logitLimit };
  const { chain } = chooseChain(channelLayout.build(context, variant), requirements);
  const recipe = {
    layout: 'channel',
    variant,
    activationLevels: 1,
    batch: variant.clips,
    tolerance: 0.02,
    security: null,
  };
  return planFromRecipe(model, { ...recipe, chain: { ...chain, parameters: findPrimes(chain.parameters) } });
}

test('random architectures, graphs and batches give the logits of the float64 forward pass', async () => {
  const property = fc.asyncProperty(
    polynomialArchitectures,
    fc.integer({ min: 1, max: 40 }),
    fc.nat(),
    async (architecture, clips, seed) => {
      const { model, inputs } = randomModel(architecture, clips, seed);
      const { outcomes } = await runModel(model, inputs, 'simulate', { layout: 'channel' });
      expectLogits(
        outcomes,
        inputs.map((input) => forward(model, input)),
      );
    },
  );
  await fc.assert(property, { seed: 2, numRuns: Number(process.env.RUNS ?? 25) });
});

test('so does every number of phases, in any order of joints, with the tail collapsed or not', async () => {
  const property = fc.asyncProperty(
    polynomialArchitectures,
    fc.nat(),
    fc.boolean(),
    async (architecture, seed, collapseTail) => {
      const random = new Random(seed);
      const { model, inputs } = randomModel(architecture, 2, seed);
      const network = foldModel(model);
      const spacing = frameSpacing(network, network.layers.length);
      const choices = range(12)
        .map((at) => at + 1)
        .filter((phases) => phases % spacing === 0 || spacing % phases === 0);
      const phases = choices[random.integer(choices.length)];
      const plan = planVariant(model, {
        phases,
        clips: 2,
        jointPlaces: random.shuffled(range(architecture.joints)),
        collapseTail,
      });
      const { outcomes } = await classifyEncrypted(plan, { count: 2, read: (at) => inputs[at] }, 'simulate');
      expectLogits(
        outcomes,
        inputs.map((input) => forward(model, input)),
        { tolerance: 1e-3 },
      );
    },
  );
  await fc.assert(property, { seed: 3, numRuns: Number(process.env.RUNS ?? 30) });
});

test.for([
  ['a clip longer than a ciphertext', { frames: 1500, joints: 9, persons: 2, blocks: [{ stride: 2 }] }, 1],
  ['more classes than positions', { classes: 400, frames: 3 }, 3],
  ['more clips than one pass takes', { frames: 200, joints: 25, persons: 2 }, 21],
])('%s', async ([, fields, clips]) => {
  const { model, inputs } = randomModel(smallArchitecture(fields), clips);
  const { outcomes } = await runModel(model, inputs, 'simulate', { layout: 'channel' });
  expectLogits(
    outcomes,
    inputs.map((input) => forward(model, input)),
  );
});

test('ordered along its limbs, the NTU skeleton needs 6 rotations for its adjacency', () => {
  const network = foldModel(loadReference('residual').model);
  const places = orderJoints(network);
  const offsets = Array.from(
    network.layers[0].adjacency,
    (value, at) => value && places[Math.floor(at / 25) % 25] - places[at % 25],
  );
  expect(places.toSorted((left, right) => left - right)).toEqual(range(25));
  expect(new Set(offsets.filter(Boolean)).size).toBe(6);
});

test('the layers after the last activation cost no level of their own', () => {
  const pruned = { channels: 32, activations: ['pruned', 'pruned'] };
  const plan = (blocks) =>
    planEncryption(randomModel(smallArchitecture({ blocks })).model, { layout: 'channel' }).summary;
  expect(plan([{}, pruned, pruned]).levels).toBe(plan([{}]).levels);
});
