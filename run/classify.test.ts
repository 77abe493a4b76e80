import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planEncryption } from '../he/plan.js';
import { expectLogits, needAddon, runModel } from '../he/testing/run.js';
import { forward } from '../model/forward.js';
import { polynomialArchitectures, randomModel, smallArchitecture } from '../model/testing/random.js';
import { loadReference } from '../model/testing/reference.js';
import { classifyEncrypted } from './classify.js';

const options = { layout: 'channel' };

test.for([
  ['residual', 4, 16384],
  ['pruned-odd', 1, 8192],
  ['nw-ucla-32', 24, 16384],
  ['stgcn3-64', 1, 16384],
])(
  '%s gives the logits of PyTorch under 128-bit encryption, in a batch of %i at N = %i',
  { timeout: 400_000 },
  async ([name, clips, ringDegree], context) => {
    needAddon(context);
    const { model, inputs, logits } = loadReference(name, context);
    const { outcomes, plan } = await runModel(model, inputs.slice(0, clips), 'native', options);
    expect(plan.summary).toMatchObject({ ringDegree, securityBits: 128 });
    expectLogits(outcomes, logits.slice(0, clips), { sameLabels: true });
    const errors = outcomes.flatMap((own, clip) => own.logits.map((logit, label) => logit - logits[clip][label]));
    expect(Math.hypot(...errors) / Math.sqrt(errors.length)).toBeLessThan(2.5 * plan.summary.estimatedLogitError);
  },
);

test('random architectures give the logits of the float64 forward pass on the native engine', async (context) => {
  needAddon(context);
  const shallow = polynomialArchitectures.map((architecture) => ({
    ...architecture,
    blocks: architecture.blocks.slice(0, 2),
  }));
  const property = fc.asyncProperty(
    shallow,
    fc.integer({ min: 1, max: 9 }),
    fc.nat(),
    async (architecture, clips, seed) => {
      const { model, inputs } = randomModel(architecture, clips, seed);
      expectLogits(
        (await runModel(model, inputs, 'native', options)).outcomes,
        inputs.map((input) => forward(model, input)),
      );
    },
  );
  await fc.assert(property, { seed: 5, numRuns: Number(process.env.RUNS ?? 3) });
});

test.for(['simulate', 'native'])(
  'on the %s engine, clips that overflow get an error and the others their logits',
  async (engine, context) => {
    if (engine === 'native') needAddon(context);
    const { model, inputs } = randomModel(smallArchitecture(), 9);
    const expected = inputs.map((input) => forward(model, input));
    // Large but representable, far past the modulus, absurd, and not a number.
    const factors = { 1: 150, 4: 1e5, 6: 1e30, 8: Number.NaN };
    const scaled = inputs.map((input, clip) => input.map((value) => value * (factors[clip] ?? 1)));
    const { outcomes, passes } = await runModel(model, scaled, engine, options);
    for (const clip of Object.keys(factors))
      expect(outcomes[clip]).toEqual({ error: expect.stringContaining('overflow') });
    const sound = (_, clip) => !(clip in factors);
    expectLogits(outcomes.filter(sound), expected.filter(sound));
    expect(passes).toBeGreaterThan(1);
  },
);

test('however large its neighbour is, a clip gets its own logits', async () => {
  const { model, inputs } = loadReference('pruned-odd');
  const plan = planEncryption(model, { ...options, batch: 3 });
  for (const factor of [3, 10, 20, 40, 80, 1e3]) {
    const batch = [inputs[0], inputs[1].map((value) => value * factor), inputs[2]];
    const { outcomes } = await classifyEncrypted(plan, { count: 3, read: (at) => batch[at] }, 'simulate');
    expectLogits([outcomes[0], outcomes[2]], [forward(model, batch[0]), forward(model, batch[2])]);
  }
});
