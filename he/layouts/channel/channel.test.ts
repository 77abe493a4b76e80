import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../../../common/arrays.js';
import { Random } from '../../../common/random.js';
import { forward } from '../../../model/forward.js';
import { polynomialArchitectures, randomModel, smallArchitecture } from '../../../model/testing/random.js';
import { loadReference } from '../../../model/testing/reference.js';
import { findPrimes } from '../../../protocol/parameters.js';
import { classifyEncrypted } from '../../../run/classify.js';
import { collapseTail as collapse } from '../../graph/passes/collapse-tail.js';
import { mergeableBlocks } from '../../graph/passes/merge.js';
import { estimateSensitivity } from '../../graph/sensitivity.js';
import { chooseChain } from '../../parameters/choose.js';
import { planEncryption, planFromBlueprint, USUAL_KEY_BUDGET } from '../../plan.js';
import { foldModel } from '../../testing/networks.js';
import { expectLogits, needAddon, runModel } from '../../testing/run.js';
import { orderJoints } from '../shared/joint-order.js';
import { channelLayout } from './channel.js';
import { FrameGrid } from './grid.js';
import { staysApart } from './variants.js';

const SLOTS = 4096;

/** A plan for a variant that the planner need not have chosen, in a small ring and with no limit on the modulus. */
function planVariant(model, variant, { ringDegree = 2 * SLOTS, maxError = 1e-5 } = {}) {
  const network = foldModel(model);
  const context = { network, sensitivity: estimateSensitivity(network), slots: ringDegree / 2, activationLevels: 1 };
  const requirements = { ringDegree, maxModulusBits: 900, maxError, logitLimit: network.output.limit };
  const { chain } = chooseChain(channelLayout.build(context, variant), {
    ...requirements,
    keyBudget: USUAL_KEY_BUDGET,
  });
  const blueprint = {
    layout: 'channel',
    variant,
    activationLevels: 1,
    batch: variant.clips,
    tolerance: 0.02,
    security: null,
  };
  return planFromBlueprint(model, { ...blueprint, chain: { ...chain, parameters: findPrimes(chain.parameters) } });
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
  await fc.assert(property, { seed: 2, numRuns: Number(process.env.RUNS ?? 12) });
});

/** Any variant that the schema takes, whether or not the planner would offer it. */
function randomVariant(network, random) {
  const pick = (choices) => choices[random.integer(choices.length)];
  const spacing = network.output.input.spacing;
  const phases = pick(
    range(12)
      .map((at) => at + 1)
      .filter((count) => count % spacing === 0 || spacing % count === 0),
  );
  const collapseTail = pick([false, true]);
  const common = { phases, collapseTail, jointPlaces: random.shuffled(range(network.input.joints)) };
  const grid = new FrameGrid(network.input.frames, phases);
  const bodies = network.input.persons * network.input.joints;
  const room = Math.floor(SLOTS / ((grid.rows + grid.gap(network)) * bodies));
  const lanes = [4, 8, 16].filter((count) => count <= room);
  const kind = pick(['batch', 'paired', 'periodic', 'lanes']);
  const repeat = network.layers[1].shortcut ? undefined : 4;
  if (kind === 'lanes' && lanes.length > 0) {
    const twinned = pick([true, true, false]);
    return { ...common, clips: 1, periodic: true, lanes: pick(twinned ? [4, ...lanes] : lanes), twinned, repeat };
  }
  const evaluated = (collapseTail ? collapse(network) : network).layers;
  const merged = mergeableBlocks(network)
    .filter(({ reader }) => evaluated.includes(reader))
    .map(({ block }) => block);
  const stack = pick([1, Math.max(1, Math.min(3, room >> 1))]);
  if (kind === 'paired' && bodies > 1 && room >= 4 * stack)
    return {
      ...common,
      merged,
      stack,
      clips: 2,
      paired: true,
      apart: staysApart(network) && pick([true, true, false]),
    };
  return { ...common, merged, stack, ...(kind === 'batch' ? { clips: 2 } : { clips: 1, periodic: true }) };
}

test('so does every variant: any phases, order of joints, head, lanes, pairs, stack and merged blocks', async () => {
  const reached = new Set();
  const property = fc.asyncProperty(polynomialArchitectures, fc.noBias(fc.nat()), async (architecture, seed) => {
    const { model, inputs: all } = randomModel(architecture, 7, seed);
    const variant = randomVariant(foldModel(model), new Random(seed));
    const { periodic, lanes, stack, merged, collapseTail, paired, apart, repeat } = variant;
    const steps = {
      periodic,
      lanes,
      collapseTail,
      paired,
      apart,
      repeat: repeat < lanes,
      stacked: stack > 1,
      merged: merged?.length,
      batch: !periodic,
    };
    for (const [name, taken] of Object.entries(steps)) if (taken) reached.add(name);
    const plan = planVariant(model, variant);
    if (plan.program.operations.some(({ matrix }) => matrix?.paired)) reached.add('twins');
    const inputs = all.slice(0, paired ? 7 : variant.clips);
    const { outcomes } = await classifyEncrypted(plan, { count: inputs.length, read: (at) => inputs[at] }, 'simulate');
    expectLogits(
      outcomes,
      inputs.map((input) => forward(model, input)),
      { tolerance: 1e-3 },
    );
  });
  await fc.assert(property, { seed: 3, numRuns: Number(process.env.RUNS ?? 30) });
  expect([...reached].sort().join()).toBe('apart,batch,collapseTail,lanes,merged,paired,periodic,repeat,stacked,twins');
});

test.for([
  ['lanes', { phases: 1, lanes: 4 }],
  ['twinned lanes', { phases: 2, lanes: 4, twinned: true }],
  ['a merged block and a stacked request', { phases: 4, merged: [0], stack: 2 }],
  ['a paired last square', { phases: 2, folded: true, pairedSquare: true, collapseTail: true }],
  ['pairs', { phases: 2, paired: true, periodic: false }],
  ['pairs that start apart', { phases: 2, paired: true, apart: true, periodic: false }],
])('with %s, the native engine gives the same logits on every instruction set', async ([, fields], context) => {
  const addon = needAddon(context);
  const blocks = [
    { channels: fields.pairedSquare ? 4 : 5, stride: 2, residual: true, activations: ['pruned', 'polynomial'] },
  ];
  const { model, inputs } = randomModel(smallArchitecture({ blocks }), fields.paired ? 4 : 1);
  const variant = { clips: 1, jointPlaces: range(4), collapseTail: false, periodic: true, ...fields };
  const plan = planVariant(model, variant, { ringDegree: 4096, maxError: 1e-3 });
  const before = addon.instructionSet();
  context.onTestFinished(() => addon.setInstructionSet(before));
  for (const name of addon.instructionSets()) {
    addon.setInstructionSet(name);
    const { outcomes } = await classifyEncrypted(plan, { count: inputs.length, read: (at) => inputs[at] }, 'native');
    expectLogits(
      outcomes,
      inputs.map((input) => forward(model, input)),
    );
  }
});

test('twinned lanes take an odd number of ciphertexts, and node-seal gives the logits too', async () => {
  const blocks = [{ channels: 9, activations: ['pruned', 'polynomial'] }];
  const { model, inputs } = randomModel(smallArchitecture({ blocks, temporalKernel: 3 }), 1);
  const variant = { phases: 1, clips: 1, jointPlaces: range(4), collapseTail: false, periodic: true };
  const plan = planVariant(model, { ...variant, lanes: 4, twinned: true }, { ringDegree: 4096, maxError: 1e-3 });
  const { outcomes } = await classifyEncrypted(plan, { count: 1, read: () => inputs[0] }, 'seal');
  expectLogits(outcomes, [forward(model, inputs[0])]);
});

test('random architectures reach both kinds of wider digit, and the native engine gives their logits', async (context) => {
  needAddon(context);
  const reached = new Set();
  const deep = polynomialArchitectures.filter(({ blocks }) => blocks.length > 1);
  const property = fc.asyncProperty(deep, fc.noBias(fc.nat()), async (architecture, seed) => {
    const { model, inputs } = randomModel(architecture, 1, seed);
    const plan = planVariant(model, randomVariant(foldModel(model), new Random(seed)), { maxError: 1e-3 });
    for (const { digits } of plan.program.operations) reached.add(digits);
    const { outcomes } = await classifyEncrypted(plan, { count: 1, read: () => inputs[0] }, 'native');
    expectLogits(outcomes, [forward(model, inputs[0])]);
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 3) });
  expect(reached).toEqual(new Set([undefined, 'pairs', 'spare']));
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

test('in the right order, the NTU skeleton needs 4 rotations for its adjacency, and 14 as it is numbered', () => {
  const network = foldModel(loadReference('residual').model);
  const places = orderJoints(network);
  const rotations = (order) => {
    const offsets = Array.from(
      network.layers[0].adjacency,
      (value, at) => value && order[Math.floor(at / 25) % 25] - order[at % 25],
    );
    return new Set(offsets.filter(Boolean)).size;
  };
  expect(places.toSorted((left, right) => left - right)).toEqual(range(25));
  expect([places, range(25)].map(rotations)).toEqual([4, 14]);
});

test('the layers after the last activation cost no level of their own', () => {
  const pruned = { channels: 32, activations: ['pruned', 'pruned'] };
  const plan = (blocks) =>
    planEncryption(randomModel(smallArchitecture({ blocks })).model, { layout: 'channel' }).summary;
  expect(plan([{}, pruned, pruned]).levels).toBe(plan([{}]).levels);
});
