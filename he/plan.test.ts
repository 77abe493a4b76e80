import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { syntheticPaperModel } from '../experiments/synthetic-model.js';
import { randomModel, smallArchitecture } from '../model/testing/random.js';
import { loadReference } from '../model/testing/reference.js';
import { clientSpecSchema } from '../protocol/client-spec.js';
import { loadSeal } from '../protocol/seal/library.js';
import { checkMemory, planEncryption, planFromBlueprint } from './plan.js';
import { blueprintSchema } from './planner/blueprint.js';
import { modelNamed } from './testing/programs.js';

const { model } = loadReference('residual');
const throughJson = (value) => JSON.parse(JSON.stringify(value));

test.for([128, 192, 256])('the modulus is within SEAL’s own limit for %i bits', async (security) => {
  const seal = await loadSeal();
  const { summary, program } = planEncryption(model, { security, layout: 'channel' });
  const modulus = [...program.parameters.primes, program.parameters.specialPrime].reduce(
    (total, prime) => total * BigInt(prime),
    1n,
  );
  expect(modulus.toString(2).length).toBeLessThanOrEqual(summary.modulusBits);
  expect(summary.modulusBits).toBeLessThanOrEqual(
    seal.CoeffModulus.MaxBitCount(summary.ringDegree, seal.SecurityLevel[`tc${security}`]),
  );
  expect(summary).toMatchObject({
    securityBits: security,
    insecure: false,
    ringDegree: security === 128 ? 16384 : 32768,
  });
});

test('the paper’s model, unpruned, fits N = 16384 at 128 bits', (context) => {
  const { summary } = planEncryption(loadReference('stgcn3-64', context).model);
  expect(summary).toMatchObject({ layout: 'channel', ringDegree: 16384, securityBits: 128, levels: 17 });
});

test('six squares without recorded ranges get finer masks, in the same ring', () => {
  const deep = syntheticPaperModel({ width: 8, pruned: [] });
  const measured = { ...deep, ranges: { activations: range(6).fill(5), logits: 8 } };
  const [bare, ranged] = [deep, measured].map((own) => {
    const { blueprint, program } = planEncryption(own, { layout: 'channel' });
    const masked = program.operations.find(({ plaintexts, matrix }) => matrix && plaintexts.length > 0);
    return { ring: blueprint.chain.parameters.ringDegree, scale: masked.plaintexts[0].scale };
  });
  expect(bare.ring).toBe(ranged.ring);
  expect(bare.scale).toBeGreaterThan(2 * ranged.scale);
});

test('each pruned activation saves a level and bits, and a shallow model gets a smaller ring', () => {
  const plans = range(4).map((pruned) => {
    const kind = (index) => (index < pruned ? 'pruned' : 'polynomial');
    const blocks = [0, 2].map((first) => ({ activations: [kind(first), kind(first + 1)] }));
    return planEncryption(randomModel(smallArchitecture({ blocks })).model, { layout: 'channel' }).summary;
  });
  for (const [at, { levels }] of plans.slice(1).entries()) expect(levels).toBeLessThan(plans[at].levels);
  expect(plans[3].modulusBits).toBeLessThan(plans[0].modulusBits);
  const shallow = randomModel(smallArchitecture({ blocks: [{ activations: ['polynomial', 'pruned'] }] })).model;
  expect(planEncryption(shallow).summary.ringDegree).toBe(8192);
});

test('a tighter tolerance gives a smaller error', () => {
  const [loose, tight] = [0.5, 0.001].map(
    (tolerance) => planEncryption(model, { tolerance, layout: 'channel' }).summary,
  );
  expect(tight.estimatedLogitError).toBeLessThan(0.001 / 5);
  expect(tight.modulusBits).toBeGreaterThan(loose.modulusBits);
});

test('a key budget is met, and one that cannot be is refused with one that can', () => {
  const small = modelNamed('one square');
  const keyBytes = (keyBudget) => planEncryption(small, { layout: 'channel', batch: 8, keyBudget }).summary.keyBytes;
  let advised;
  try {
    keyBytes(1e5);
  } catch ({ message }) {
    advised = 1e6 * message.match(/^no plan has keys within 100 kB.*Use --key-budget ([\d.]+),/)[1];
  }
  expect(keyBytes(advised)).toBeLessThanOrEqual(advised);
  expect(advised).toBeLessThan(keyBytes(1e9));
});

test('the keys are exactly those that the program uses', () => {
  const { program, client } = planEncryption(model, { layout: 'channel' });
  const rotations = program.operations.flatMap(({ terms = [] }) => terms.map(({ step }) => step)).filter(Boolean);
  expect(new Set(client.keySteps)).toEqual(new Set([0, ...rotations]));
});

test('a blueprint that went through JSON gives the same client and the same weights', () => {
  const plan = planEncryption(model, { batch: 3 });
  const again = planFromBlueprint(model, blueprintSchema.parse(throughJson(plan.blueprint)));
  const weights = ({ program }) => program.operations.map(({ matrix }) => matrix?.weights);
  expect(throughJson(again.client)).toEqual(clientSpecSchema.parse(throughJson(plan.client)));
  expect(weights(again)).toEqual(weights(plan));
});

test('a model too deep for any ring is refused, with what to do', () => {
  const deep = randomModel(smallArchitecture({ blocks: range(10).map(() => ({})) })).model;
  expect(() => planEncryption(deep, { layout: 'channel' })).toThrow(/too deep for any ring.*868 bits.*cryptogcn prune/);
});

test('parameters below 128 bits need to be asked for, and are marked', () => {
  const small = loadReference('pruned-odd').model;
  expect(() => planEncryption(small, { parameters: 'paper' })).toThrow(/600 bits at N = 16384.*--insecure/);
  const { summary } = planEncryption(small, { parameters: 'paper', insecure: true });
  expect(summary).toMatchObject({ insecure: true, modulusBits: 600 });
  expect(summary.securityBits).toBeLessThan(100);
});

test('a run that would not fit in memory is refused', () => {
  const plan = planEncryption(model, { batch: 4, layout: 'channel' });
  expect(() => checkMemory(plan, plan.summary.memoryBytes - 1)).toThrow(/needs about .* of memory.*smaller --batch/);
  expect(() => checkMemory(plan, plan.summary.memoryBytes)).not.toThrow();
});

test.for([{ batch: 0 }, { batch: 1.5 }, { security: 80 }, { layout: 'columns' }, { tolerance: -1 }, { keyBudget: 0 }])(
  'refuses %j',
  (options) => {
    expect(() => planEncryption(model, options)).toThrow(new RegExp(`^${Object.keys(options)[0]}: expected`));
  },
);
