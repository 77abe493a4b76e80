import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Client } from '../../../client/key-holder.js';
import { range } from '../../../common/arrays.js';
import { forward } from '../../../model/forward.js';
import { polynomialArchitectures, randomModel, smallArchitecture } from '../../../model/testing/random.js';
import { loadReference } from '../../../model/testing/reference.js';
import { createSealEvaluator } from '../../evaluator.js';
import { pricerOf } from '../../parameters/price.js';
import { planEncryption, USUAL_KEY_BUDGET } from '../../plan.js';
import { buildCircuit } from '../../planner/blueprint.js';
import { foldModel } from '../../testing/networks.js';
import { expectLogits, needAddon, runModel } from '../../testing/run.js';
import { LAYOUTS } from '../index.js';

const LINEAR = ['pruned', 'pruned'];

async function expectForward(architecture, clips, seed, options) {
  const { model, inputs } = randomModel(architecture, clips, seed);
  const { outcomes, plan } = await runModel(model, inputs, 'simulate', options);
  expectLogits(
    outcomes,
    inputs.map((input) => forward(model, input)),
  );
  const { clips: places, classes } = plan.client.packing.output;
  expect(places.length * classes.length).toBeLessThanOrEqual(plan.summary.ringDegree / 4);
  return plan;
}

describe.for(['ama', 'row-major', 'fast-hear'])('%s', (layout) => {
  test('random architectures, graphs and batches give the logits of the float64 forward pass', async () => {
    const property = fc.asyncProperty(
      polynomialArchitectures,
      fc.oneof(fc.constant({}), fc.record({ frames: fc.integer({ min: 41, max: 700 }) })),
      fc.integer({ min: 1, max: 20 }),
      fc.constantFrom('auto', 'auto', 'paper'),
      fc.nat(),
      async (architecture, longer, clips, parameters, seed) => {
        const options = { layout, parameters, insecure: true };
        await expectForward({ ...architecture, ...longer }, longer.frames ? 1 + (clips % 4) : clips, seed, options);
      },
    );
    await fc.assert(property, { seed: 4, numRuns: Number(process.env.RUNS ?? 8) });
  });

  const strided = { channels: 5, stride: 2, residual: true };
  // Without a stride, Fast-HEAR is row-major.
  test.for(
    [
      ['a clip longer than a ciphertext', { frames: 9001, joints: 2, persons: 2, blocks: [strided] }, 1],
      ['a long clip under a stride of 3', { frames: 8500, joints: 1, temporalKernel: 5, blocks: [{ stride: 3 }] }, 1],
      ['more persons than a ciphertext holds', { frames: 900, joints: 2, persons: 10 }, 2],
      [
        'more channels than a ciphertext holds',
        { frames: 1000, joints: 2, blocks: [strided, strided, { residual: true }] },
        4,
      ],
      ['one class of one frame', { classes: 1, frames: 1, joints: 1, inputChannels: 1, blocks: [{ channels: 1 }] }, 1],
      ['more classes than positions', { classes: 400, frames: 3, blocks: [{ activations: LINEAR }] }, 7],
      [
        'a layer too wide for one operation',
        { inputChannels: 40, blocks: [{ channels: 70, activations: LINEAR }], frames: 256, joints: 3 },
        4,
      ],
      [
        'lanes that reach past the last frame, under a classifier for each joint and part',
        { frames: 1001, joints: 2, views: 2, head: { parts: 3, perJoint: true }, blocks: [strided, strided] },
        3,
      ],
    ].filter(([, { blocks }]) => layout !== 'fast-hear' || blocks?.some(({ stride }) => stride > 1)),
  )('%s', async ([, fields, clips]) => {
    await expectForward(smallArchitecture(fields), clips, 1, { layout });
  });

  test('the estimated error is near the simulated one, and the least time below the priced one', async () => {
    const { model, inputs, logits } = loadReference('pruned-odd');
    const { outcomes, plan } = await runModel(model, inputs, 'simulate', { layout });
    const errors = outcomes.flatMap((outcome, clip) => outcome.logits.map((logit, at) => logit - logits[clip][at]));
    const ratio = Math.hypot(...errors) / Math.sqrt(errors.length) / plan.summary.estimatedLogitError;
    expect(Math.abs(Math.log2(ratio))).toBeLessThan(2.5);
    const network = foldModel(model);
    const least = LAYOUTS[layout].leastSeconds({ network, slots: plan.summary.ringDegree / 2 }, inputs.length);
    expect(least).toBeGreaterThan(0);
    expect(least).toBeLessThan(
      pricerOf(buildCircuit(network, plan.blueprint)).price(plan.blueprint.chain, USUAL_KEY_BUDGET).seconds,
    );
  });

  test('a reference model gives its expected logits on the native engine', async (context) => {
    needAddon(context);
    const { model, inputs, logits } = loadReference('pruned-odd');
    expectLogits((await runModel(model, inputs, 'native', { layout })).outcomes, logits);
  });

  test('every option of a model gives the logits of the forward pass on the native engine', async (context) => {
    needAddon(context);
    const blocks = [{ stride: 2, jointBias: true, separable: true, activations: ['pruned', 'polynomial'] }];
    const { model, inputs } = randomModel(smallArchitecture({ views: 2, head: { parts: 2, perJoint: true }, blocks }));
    expectLogits((await runModel(model, inputs, 'native', { layout })).outcomes, [forward(model, inputs[0])]);
  });

  test('the SEAL engine gives the logits, with exactly the operations that the plan counts', async () => {
    const blocks = [{ stride: 2, residual: true, activations: ['pruned', 'polynomial'] }];
    const { model, inputs } = randomModel(smallArchitecture({ frames: 4, joints: 3, classes: 2, blocks }), 2);
    // A joint that no edge leads to multiplies by plaintexts of zeros.
    const { values } = model.weights.get('A');
    for (const at of range(values.length / 3)) values[3 * at] = 0;
    const plan = planEncryption(model, { batch: 2, layout });
    const { client: spec, summary } = plan;
    const client = await Client.create(spec);
    const evaluator = await createSealEvaluator(plan);
    for (const step of spec.keySteps) evaluator.addKey(step, client.evaluationKey(step));
    expectLogits(
      client.decrypt(evaluator.run(client.encrypt(inputs)), 2).map((logits) => ({ logits })),
      inputs.map((input) => forward(model, input)),
    );
    expect(evaluator.executed).toEqual(summary.operations);
    evaluator.close();
    client.close();
  });

  test.for([
    [0, 20, 32768, 740],
    [1, 18, 16384, 680],
    [2, 16, 16384, 600],
  ])(
    "three blocks with %i pruned take %i rescales of the paper's chain",
    ([pruned, levels, ringDegree, modulusBits]) => {
      const blocks = range(3).map((at) => ({ activations: [at < pruned ? 'pruned' : 'polynomial', 'polynomial'] }));
      const { model } = randomModel(smallArchitecture({ blocks }));
      const { summary } = planEncryption(model, { layout, parameters: 'paper', insecure: true });
      expect(summary).toMatchObject({ levels, ringDegree, modulusBits, insecure: pruned > 0 });
    },
  );
});

test('Fast-HEAR squares as many ciphertexts after a stride as before it, where row-major squares more', () => {
  const blocks = [{ channels: 4 }, { channels: 8, stride: 2 }, { channels: 16, stride: 2 }];
  const { model } = randomModel(smallArchitecture({ frames: 16, blocks }));
  const squares = (layout) =>
    planEncryption(model, { layout })
      .summary.layers.filter(({ name }) => name.endsWith('temporal activation'))
      .map(({ operations }) => operations.cmult);
  expect(squares('row-major')).toEqual([4, 8, 16]);
  expect(squares('fast-hear')).toEqual([4, 4, 4]);
});
