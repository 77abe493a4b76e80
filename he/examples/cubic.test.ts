import { expect, test } from 'vitest';
import { maxAbs, maxDifference, range } from '../../common/arrays.js';
import { forward } from '../../model/forward.js';
import { randomModel, smallArchitecture } from '../../model/testing/random.js';
import { activationCoefficients } from '../../model/weights.js';
import { classifyEncrypted } from '../../run/classify.js';
import { ENGINE_NAMES } from '../engines/names.js';
import { ACTIVATIONS, stGcn } from '../frontends/st-gcn/st-gcn.js';
import { logitBound } from '../graph/bound.js';
import { fold } from '../graph/passes/fold.js';
import { LAYOUT_NAMES } from '../layouts/names.js';
import { planSource } from '../plan.js';
import { normalised } from '../testing/networks.js';
import { expectLogits, needAddon } from '../testing/run.js';
import { Cubic } from './cubic.js';

/** The registration: where the model has `a·x² + b·x + c`, the network gets `d·x³` as well. */
const withCubic = (d) => ({
  ...ACTIVATIONS,
  polynomial({ model, key, name, input, distribution }) {
    const { a, b, c } = activationCoefficients(model.weights, key, input.channels);
    const coefficients = range(input.channels).map((channel) => [c[channel], b[channel], a[channel], d]);
    return new Cubic(name, input, coefficients, distribution);
  },
});

const blocks = [{ activations: ['polynomial', 'pruned'], residual: true }];
const { model, inputs } = randomModel(smallArchitecture({ blocks }), 3, 1);
const source = stGcn(model, { activations: withCubic(1.5) });
const expected = inputs.map((input) => source.network.evaluate(normalised(source, input)));

async function expectEncrypted(engine, options) {
  const plan = planSource(source, options);
  const { outcomes } = await classifyEncrypted(plan, { count: options.batch, read: (at) => inputs[at] }, engine);
  expectLogits(outcomes, expected.slice(0, options.batch));
}

test('in the clear, the cubic term changes the logits, and without it they are the model’s', () => {
  const without = stGcn(model, { activations: withCubic(0) }).network;
  expect(maxDifference(without.evaluate(normalised(source, inputs[0])), forward(model, inputs[0]))).toBeLessThan(1e-6);
  expect(maxDifference(expected[0], forward(model, inputs[0]))).toBeGreaterThan(0.1);
});

test.for(ENGINE_NAMES)('a cubic runs encrypted on the %s engine', async (engine, context) => {
  if (engine === 'native') needAddon(context);
  await expectEncrypted(engine, { layout: 'channel', batch: 1 });
});

test.for(LAYOUT_NAMES.filter((name) => name !== 'dense'))('and for a batch in the %s layout', (layout) =>
  expectEncrypted('simulate', { layout, batch: 3 }),
);

test('it has a bound, as every operation does', () => {
  const all = (value) => range(8).fill(value);
  const preprocessing = { bounds: { low: all(-50), high: all(50) } };
  const { network } = stGcn({ ...model, preprocessing }, { activations: withCubic(1.5) });
  const wild = network.evaluate(
    normalised(
      source,
      inputs[0].map(() => 50),
    ),
  );
  expect(logitBound(fold(network))).toBeGreaterThan(maxAbs(wild));
});
