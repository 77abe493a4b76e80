import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadAddon } from '../addon.js';

const addon = loadAddon();
const DEGREE = 1024;
const PRIMES = [1073707009, 1073698817, 1073692673];
const CUTS = [{ limbs: 4, segment: 2 }];
const zeros = (primes) => new Uint8Array(16 * primes * DEGREE);

/** Matrix 0 has one weight, and matrix 1 two rows of two. */
const scalars = (runs, ...changes) => ({
  scalars: {
    runs,
    products: changes.map((change) => ({
      matrix: 0,
      added: Int32Array.of(0),
      subtracted: new Int32Array(),
      runs: Int32Array.of(0),
      ...change,
    })),
  },
});

/** Lane matrix 0 has two columns, and 1 serves only level 1. */
const lanes = (matrix, ...columns) => ({ scalars: undefined, lanes: { matrix, columns: Int32Array.from(columns) } });

function setUp() {
  const evaluator = new addon.ckks.Evaluator(DEGREE, PRIMES);
  for (const step of [0, 1]) evaluator.addKey(step, [zeros(3), zeros(3)]);
  const input = evaluator.load(zeros(2));
  const [one] = evaluator.encode([1], Float64Array.of(1));
  evaluator.addMatrix(Float64Array.of(2), 1, CUTS);
  evaluator.addMatrix(Float64Array.of(1, 2, 3, 4), 2, CUTS);
  evaluator.addLaneMatrix(Float64Array.of(1, 2, 3, 4), 1, 1, 2, 2, 1);
  evaluator.addLaneMatrix(Float64Array.of(1, 2), 1, 1, 2, 1, 1);
  const valid = {
    level: 2,
    drops: 1,
    inputs: [input],
    termInputs: Int32Array.of(0, 0),
    termSteps: Int32Array.of(0, 1),
    plaintexts: [one],
    dots: [{ terms: Int32Array.of(0, 1), plaintexts: Int32Array.of(0, -1) }],
    ...scalars(1, {}),
    biases: [one],
  };
  return { evaluator, input, one, valid };
}

describe.skipIf(!addon)('the addon’s edge', () => {
  test.for([
    [1000, PRIMES, /power of two/],
    [DEGREE, [PRIMES[0]], /from 2 to 64 primes/],
    [DEGREE, [PRIMES[0], PRIMES[0]], /distinct/],
    [DEGREE, [PRIMES[0], 1073741827], /1 modulo twice/],
    [DEGREE, [PRIMES[0], 2049], /prime modulus/],
    [DEGREE, [PRIMES[0], 2 ** 50 + 1], /below 2\^50/],
    [DEGREE, 'primes', /array/],
  ])('refuses the ring %s %s', ([degree, primes, message]) => {
    expect(() => new addon.ckks.Evaluator(degree, primes)).toThrow(message);
  });

  test('refuses residues of the wrong length, type or size', () => {
    const { evaluator } = setUp();
    const large = new BigUint64Array(2 * 3 * DEGREE).fill(BigInt(PRIMES[1]));
    expect(() => evaluator.load(zeros(3))).toThrow(/level of the chain/);
    expect(() => evaluator.load(zeros(1).subarray(8))).toThrow(/level of the chain/);
    expect(() => evaluator.load(large)).toThrow(/Uint8Array/);
    expect(() => evaluator.load(new Uint8Array(large.buffer, 0, zeros(2).length))).toThrow(/below their prime/);
    expect(() => evaluator.addKey(2, [new Uint8Array(large.buffer)])).toThrow(/below their prime/);
    expect(() => evaluator.addKey(2, [zeros(2), zeros(2)])).toThrow(/the special one/);
    expect(() => evaluator.addKey(DEGREE / 2 + 1, [zeros(3)])).toThrow(/within the slots/);
    expect(() => evaluator.encode([new Float64Array(3)], Float64Array.of(1))).toThrow(/each slot/);
    expect(() => evaluator.encode([new Float64Array(DEGREE / 2).fill(Number.NaN)], Float64Array.of(1))).toThrow(
      /finite/,
    );
  });

  test.for([
    [{ level: 3 }, /level of the chain/],
    [{ drops: 2 }, /fewer drops/],
    [{ spare: true }, /spares a prime/],
    [{ pairs: 1 }, /key for this step/],
    [{ pairs: 2 }, /pairs within the level/],
    [{ owners: Int32Array.of(1) }, /name an input/],
    [{ owners: Int32Array.of(0, 0) }, /owner for each dot/],
    [{ lazyModDowns: Int32Array.of(3) }, /at most two/],
    [{ inputs: [99] }, /live object/],
    [{ termInputs: Int32Array.of(0, 1) }, /name an input/],
    [{ termSteps: Int32Array.of(0, 2) }, /key for this step/],
    [{ plaintexts: [] }, /name a plaintext/],
    [{ dots: [{ terms: Int32Array.of(2), plaintexts: Int32Array.of(0) }] }, /name a term/],
    [scalars(1), /a product/],
    [scalars(1, { added: Int32Array.of(1) }), /name a sum/],
    [scalars(1, { runs: Int32Array.of(1) }), /name a run/],
    [scalars(1, { subtracted: new Int32Array(8) }), /at most 8 terms/],
    [scalars(1, {}, { matrix: 1, added: Int32Array.of(0, 0) }), /same rows/],
    [scalars(2, {}), /bias for each output/],
    [lanes(0, 0), /whole runs/],
    [lanes(0, 0, 1), /name a sum/],
    [lanes(1, 0), /serves the level/],
  ])('refuses the operation %j', ([change, message]) => {
    const { evaluator, valid } = setUp();
    expect(() => evaluator.linear({ ...valid, ...change })).toThrow(message);
    expect(evaluator.linear(valid)).toHaveLength(1);
  });

  test('refuses weights that it cannot multiply exactly', () => {
    const { evaluator } = setUp();
    for (const weight of [0.5, 2 ** 52, Number.NaN])
      expect(() => evaluator.addMatrix(Float64Array.of(weight), 1, CUTS)).toThrow(/integer weights below 2\^52/);
    expect(() => evaluator.addMatrix(new Float64Array(3), 2, CUTS)).toThrow(/whole rows/);
    for (const [cut, message] of [
      [{ limbs: 5, segment: 2 }, /four limbs/],
      [{ limbs: 4, segment: 6 }, /power of two/],
      [{ limbs: 4, segment: 256 }, /2 to 128/],
    ])
      expect(() => evaluator.addMatrix(Float64Array.of(1), 1, [cut])).toThrow(message);
    for (const count of [1, 3, 16])
      expect(() => evaluator.addLaneMatrix(new Float64Array(count), 1, 1, count, 1, 1)).toThrow(/power of two from 2/);
  });

  test('refuses a schedule or a cut that would give a wrong result', () => {
    const { evaluator, input, valid } = setUp();
    const inputs = [input, evaluator.load(zeros(2))];
    expect(() => evaluator.linear({ ...valid, inputs, owners: Int32Array.of(1) })).toThrow(/but their owner/);
    const matrix = evaluator.addMatrix(Float64Array.of(1), 1, [{ limbs: 1, segment: 2 }]);
    expect(() => evaluator.linear({ ...valid, ...scalars(1, { matrix }) })).toThrow(/cut that is exact/);
  });

  test('refuses an extended ciphertext where it needs a rounded one', () => {
    const { evaluator, one, valid } = setUp();
    const inputs = evaluator.linear({ ...valid, drops: 0, biases: [], lazyModDowns: Int32Array.of(2) });
    expect(() => evaluator.save(inputs[0])).toThrow(/rounded/);
    expect(() => evaluator.linear({ ...valid, inputs })).toThrow(/rounded/);
    expect(() => evaluator.square({ level: 2, drops: 0, inputs, shifts: [one] })).toThrow(/rounded/);
  });

  test('refuses an input that an operation has spent', () => {
    const { evaluator, input, valid } = setUp();
    expect(evaluator.linear({ ...valid, spent: [input] })).toHaveLength(1);
    expect(() => evaluator.linear(valid)).toThrow(/level or above/);
    evaluator.release(input);
  });

  test('refuses what has been released or closed', () => {
    const { evaluator, input, one, valid } = setUp();
    const [lower] = evaluator.linear(valid);
    expect(() => evaluator.square({ level: 2, drops: 0, inputs: [lower], shifts: [one] })).toThrow(/level or above/);
    evaluator.release(input);
    expect(() => evaluator.save(input)).toThrow(/live object/);
    expect(() => evaluator.release(input)).toThrow(/live object/);
    evaluator.close();
    expect(() => evaluator.save(lower)).toThrow(/closed/);
  });

  test('runs or refuses any operation, and keeps working', () => {
    const { evaluator, valid } = setUp();
    const small = fc.integer({ min: -1, max: 2 });
    const indices = fc.int32Array({ min: -1, max: 1, maxLength: 3 });
    const handles = fc.array(fc.nat(1), { maxLength: 3 });
    const product = fc.record({ matrix: small, added: indices, subtracted: indices, runs: indices });
    const fields = {
      level: small,
      drops: small,
      inputs: handles,
      plaintexts: handles,
      biases: handles,
      termInputs: indices,
      termSteps: indices,
      dots: fc.array(fc.record({ terms: indices, plaintexts: indices }), { maxLength: 2 }),
      scalars: fc.option(fc.record({ runs: small, products: fc.array(product, { maxLength: 2 }) }), { nil: undefined }),
      lanes: fc.record({ matrix: small, columns: indices }),
    };
    const change = fc.oneof(
      ...Object.entries(fields).map(([name, values]) =>
        fc.tuple(fc.constant(name), fc.oneof(values, values, fc.anything())),
      ),
    );
    let ran = 0;
    const property = fc.property(fc.array(change, { minLength: 1, maxLength: 3 }), (changes) => {
      try {
        for (const output of evaluator.linear({ ...valid, biases: [], ...Object.fromEntries(changes) })) {
          evaluator.save(output);
          evaluator.release(output);
        }
        ran++;
      } catch (error) {
        expect(error.message).toMatch(/^expected /);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
    expect(ran).toBeGreaterThan(50);
  });
});
