/** Short requests and responses, from the client through both real engines and back. */
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Client } from '../client/key-holder.js';
import { PassError } from '../client/slots.js';
import { maxAbs, maxDifference, range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { forward } from '../model/forward.js';
import { polynomialArchitectures, randomModel, smallArchitecture } from '../model/testing/random.js';
import { clientSpecSchema, spareLimit, specVersion } from '../protocol/client-spec.js';
import { logitSlots } from '../protocol/packing.js';
import { wireSizes } from '../protocol/seal/records.js';
import { chooseEngine, createEvaluator } from './evaluator.js';
import { planEncryption } from './plan.js';
import { expectLogits, runModel } from './testing/run.js';

const ONE_SQUARE = ['pruned', 'polynomial'];
const outcomesOf = (logits) => logits.map((own) => ({ logits: own }));

/** Their later blocks are linear. */
const oneSquareArchitectures = polynomialArchitectures.map(({ blocks, ...rest }) => ({
  ...rest,
  frames: 1 + (rest.frames % 12),
  blocks: blocks.map((block, at) =>
    at === 0
      ? { ...block, channels: block.channels ** 2, activations: ONE_SQUARE }
      : { ...block, activations: ['pruned', 'pruned'] },
  ),
}));

const shallowArchitectures = polynomialArchitectures.map(({ blocks, ...rest }) => ({
  ...rest,
  frames: 1 + (rest.frames % 12),
  classes: 1 + (rest.classes % 4),
  temporalKernel: Math.min(3, rest.temporalKernel),
  partitions: 1,
  blocks: [{ ...blocks[0], activations: ONE_SQUARE }],
}));

test.for([
  ['dense', 'simulate', oneSquareArchitectures, 8],
  ['dense', chooseEngine(), oneSquareArchitectures, 2],
  ['channel', 'seal', shallowArchitectures, 1],
])('random architectures give the float64 logits in the %s layout, on %s', async ([layout, engine, shapes, runs]) => {
  await fc.assert(
    fc.asyncProperty(shapes, fc.integer({ min: 1, max: 3 }), fc.nat(99), async (architecture, clips, seed) => {
      const { model, inputs } = randomModel(architecture, clips, seed);
      const { plan, outcomes } = await runModel(model, inputs, engine, { layout });
      expect(plan.client.packing.trace).toBeDefined();
      expectLogits(
        outcomes,
        inputs.map((input) => forward(model, input)),
      );
    }),
    { seed: 7, numRuns: runs * Number(process.env.TIMES ?? 1), endOnFailure: true },
  );
});

test('the dense layout says what it needs', () => {
  const { model } = randomModel(smallArchitecture());
  expect(() => planEncryption(model, { layout: 'dense' })).toThrow(/dense layout needs .* only activation/);
});

describe('with three clips in a pass', () => {
  const architecture = smallArchitecture({ frames: 40, joints: 4, classes: 2, blocks: [{ activations: ONE_SQUARE }] });
  const { model, inputs } = randomModel(architecture, 3);
  const expected = inputs.map((input) => forward(model, input));
  const plan = planEncryption(model, { batch: 3, layout: 'channel' });
  const spec = plan.client;
  let client;
  let keys;
  let evaluator;
  let request;

  async function evaluatorOn(engine, format = spec) {
    const made = await createEvaluator({ ...plan, client: format }, engine);
    for (const [step, bytes] of keys) made.addKey(step, bytes);
    return made;
  }

  beforeAll(async () => {
    client = await Client.create(spec);
    keys = spec.keySteps.map((step) => [step, client.evaluationKey(step)]);
    evaluator = await evaluatorOn(chooseEngine());
    request = client.encrypt(inputs);
  });
  afterAll(() => {
    client.close();
    evaluator.close();
  });

  test('both messages are short, and of version 3 unless version 2 is asked for', () => {
    const long = planEncryption(model, { batch: 3, formatVersion: 2 }).client;
    expect([spec, long].map(specVersion)).toEqual([3, 2]);
    expect(spec.packing).toMatchObject({ trace: { period: 2048, conjugate: true }, output: { folded: true } });
    const { requestBytes, responseBytes } = wireSizes(spec);
    expect([Buffer.concat(request).length, evaluator.run(request).length]).toEqual([requestBytes, responseBytes]);
    expect(requestBytes).toBeLessThan(wireSizes(long).requestBytes / 3);
    expect(responseBytes).toBeLessThan(wireSizes(long).responseBytes / 2);
    for (const other of [[null], [inputs[0], null, inputs[1]]]) {
      expect(Buffer.concat(client.encrypt(other))).toHaveLength(requestBytes);
    }
  });

  test("node-seal gives the logits from them, and the same as from SEAL's whole ciphertext", async () => {
    const reference = await evaluatorOn('seal');
    const fromShort = client.decrypt(reference.run(request), 3);
    reference.close();
    expectLogits(outcomesOf(fromShort), expected);
    // Without a trace in its packing, a client sends all of c0, and does not halve the values.
    const { trace: _, ...packing } = spec.packing;
    const whole = { ...spec, packing, inputScale: spec.inputScale / 2 };
    const [sender, receiver] = [
      await Client.create(whole, client.secretKey()),
      await evaluatorOn(chooseEngine(), whole),
    ];
    expectLogits(outcomesOf(client.decrypt(receiver.run(sender.encrypt(inputs)), 3)), fromShort, { tolerance: 0.01 });
    sender.close();
    receiver.close();
  });

  test('a response decrypts to the logits in use, and otherwise to fresh noise', () => {
    const [first, second] = [0, 1].map(() =>
      client.decryptSlots(evaluator.run(request, undefined, 2), spec.outputLevel),
    );
    expect(first).toHaveLength(spec.packing.output.period);
    const places = logitSlots(spec.packing.output, first.length);
    const at = (slots, wanted) => wanted.map((slot) => slots[slot]);
    const zeros = range(first.length).filter((slot) => !places.flat().includes(slot));
    expect(maxDifference(at(first, places.slice(0, 2).flat()), expected.slice(0, 2).flat())).toBeLessThan(0.02);
    expect(maxDifference(at(first, places[2]), at(second, places[2]))).toBeGreaterThan(0.02);
    expect(maxDifference(at(first, zeros), at(second, zeros))).toBeGreaterThan(0);
    expect(maxAbs(at(first, zeros))).toBeLessThan(0.8 * spareLimit(spec));
  });

  test('a wrong key, and any damage to a response, give an error', async () => {
    const other = await Client.create(spec);
    const response = evaluator.run(request);
    expect(() => other.decrypt(response, 3)).toThrow(/noise/);
    expect(() => other.decrypt(evaluator.run(other.encrypt(inputs)), 3)).toThrow(/noise/);
    other.close();
    for (const at of [0, 20, 1000, response.length - 40]) {
      const damaged = response.map((byte, index) => (index >= at && index < at + 40 ? 255 - byte : byte));
      expect(() => client.decrypt(damaged, 3), `at ${at}`).toThrow(PassError);
    }
    for (const bytes of [response.subarray(1), Buffer.concat([response, Buffer.alloc(1)]), new Uint8Array()]) {
      expect(() => client.decrypt(bytes, 3)).toThrow(/expected \d+ bytes/);
    }
  });

  test('a clip that grows gets its logits or an error, and never spoils its neighbour unseen', () => {
    const outcomes = range(12).map((step) => {
      const wild = inputs[0].map((value) => value * 3 ** step);
      try {
        const [own, neighbour] = client.decrypt(evaluator.run(client.encrypt([wild, inputs[1]]), undefined, 2), 2);
        expect(maxDifference(neighbour, expected[1])).toBeLessThan(0.02);
        expect(maxDifference(own, forward(model, wild))).toBeLessThan(0.02 + 0.002 * maxAbs(own));
        return 'logits';
      } catch (error) {
        if (!(error instanceof PassError)) throw error;
        return error.suspect === 0 ? 'pointed out' : 'wrapped';
      }
    });
    expect([...new Set(outcomes)]).toEqual(['logits', 'pointed out', 'wrapped']);
  });

  test('a request of another length, or with a residue beyond its prime, is refused', () => {
    const [first, ...rest] = request;
    for (const [bytes, message] of [
      [first.subarray(1), /expected \d+ bytes/],
      [Buffer.concat([first, first]), /expected \d+ bytes/],
      [Uint8Array.from(first).fill(0xff, 100, 120), /not below its prime|SEAL refuses it/],
    ]) {
      expect(() => evaluator.run([bytes, ...rest])).toThrow(InputError);
      expect(() => evaluator.run([bytes, ...rest])).toThrow(message);
    }
  });

  test('a spec whose short forms do not add up is refused', () => {
    const { packing } = spec;
    expect(clientSpecSchema.safeParse(spec).success).toBe(true);
    for (const change of [
      { responseBits: undefined },
      { responseBits: 49 },
      { compact: undefined, keyLevels: undefined },
      ...[4, 100, 512, 2 ** 20].map((period) => ({ packing: { ...packing, trace: { period } } })),
      ...[undefined, 2, 4, 2 ** 20].map((period) => ({
        packing: { ...packing, output: { ...packing.output, period } },
      })),
      { packing: { ...packing, output: { ...packing.output, folded: undefined } } },
    ]) {
      expect(clientSpecSchema.safeParse({ ...spec, ...change }).success, JSON.stringify(change)).toBe(false);
    }
  });
});
