import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { Client } from '../../client/key-holder.js';
import { maxDifference, product, range, sum } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { loadAddon } from '../../native/addon.js';
import { allPrimes, findPrimes } from '../../protocol/parameters.js';
import { SealContext } from '../../protocol/seal/context.js';
import { dot } from '../circuit/builder.js';
import * as work from '../cost/matrix-work.js';
import * as schedule from '../cost/schedule.js';
import { sealObjectCodec } from '../testing/wire.js';
import { NativeEngine } from './native.js';
import { SealEngine } from './seal.js';

const addon = loadAddon();
const instructionSets = addon?.instructionSets() ?? [];
const parametersOf = (ringDegree, bits, special) =>
  findPrimes({ ringDegree, primes: bits.map((size) => 2 ** size), specialPrime: 2 ** special });

/** Runs `body` on each instruction set, and expects the same bytes from all. */
function onEveryInstructionSet(body) {
  const before = addon.instructionSet();
  try {
    const [first, ...others] = instructionSets.map((name) => {
      addon.setInstructionSet(name);
      return body();
    });
    for (const other of others) expect(sameBytes(other, first)).toBe(true);
    return first;
  } finally {
    addon.setInstructionSet(before);
  }
}

const sameBytes = (left, right) => Buffer.concat(left).equals(Buffer.concat(right));

describe.skipIf(!addon)('the NTT equals SEAL’s on every instruction set', () => {
  test.for([4096, 8192, 16384, 32768])('N = %i', async (ringDegree) => {
    const parameters = parametersOf(ringDegree, [50, 48, 24], 30);
    const seal = await SealContext.open(parameters);
    const native = new addon.ckks.Evaluator(ringDegree, allPrimes(parameters));
    const reference = seal.library.Evaluator(seal.context);
    const random = new Random(ringDegree);
    // The second polynomial sits on the edge between the most positive and the most negative residue.
    const residues = BigUint64Array.from({ length: 6 * ringDegree }, (_, at) => {
      const prime = parameters.primes[Math.floor(at / ringDegree) % 3];
      const uniform = Math.floor((random.uniform() + random.uniform() / 2 ** 32) * prime) % prime;
      return BigInt(at < 3 * ringDegree ? uniform : (prime - 1) / 2 + random.integer(2));
    });
    const bytes = new Uint8Array(residues.buffer);
    const coefficients = seal
      .save(reference.cipherTransformFromNtt(seal.ciphertextFrom(bytes, 1)))
      .subarray(-bytes.length);
    const [inverse, forward, roundTrip] = onEveryInstructionSet(() => [
      native.save(native.transform(native.load(bytes), true)),
      native.save(native.transform(native.load(coefficients), false)),
      native.save(native.transform(native.transform(native.load(bytes), false), true)),
    ]);
    expect(sameBytes([inverse, forward, roundTrip], [coefficients, bytes, bytes])).toBe(true);
    native.close();
    seal.close();
  });
});

describe.skipIf(!addon).for([
  {
    name: 'the largest primes',
    parameters: parametersOf(4096, [50, 50, 49, 48, 47, 50, 50, 50, 50], 50),
    weightBits: [2, 15, 27, 47],
  },
  { name: 'mixed primes', parameters: parametersOf(8192, [45, 50, 24, 33, 40], 44), weightBits: [11, 20] },
])('each operation agrees with node-seal on the same keys and ciphertexts: $name', ({ parameters, weightBits }) => {
  const slots = parameters.ringDegree / 2;
  const top = parameters.primes.length;
  const scale = 2 ** 45;
  const steps = [1, 37, slots - 5];
  const random = new Random(1);
  const vector = () => Float64Array.from({ length: slots }, () => random.uniform(-1, 1));
  const values = range(3).map(vector);
  const masks = range(2).map(vector);
  const plain = (source, at = 1) => ({ values: typeof source === 'number' ? source : () => source, scale: at });
  const unrotated = range(3).map((input) => ({ input, step: 0 }));
  const linear = (parts) => ({
    kind: 'linear',
    level: top,
    drops: 0,
    terms: unrotated,
    plaintexts: [],
    dots: [],
    biases: [],
    ...parts,
  });
  const slotwise = (value) => Float64Array.from({ length: slots }, (_, slot) => value(slot));
  const rotated = (input, step, slot) => values[input][(slot + step) % slots];
  let seal;
  let client;
  let engines;
  let inputs;

  beforeAll(async () => {
    seal = await SealContext.open(parameters, { allLevels: true });
    client = await Client.create({ parameters, inputScale: scale, outputScale: 1 });
    engines = { native: new NativeEngine(addon.ckks, sealObjectCodec(seal)), seal: new SealEngine(seal) };
    for (const step of [0, ...steps, slots]) {
      const key = client.evaluationKey(step);
      for (const engine of Object.values(engines)) engine.addKey(step, top, key);
    }
    inputs = values.map((slotValues) => client.encryptSlots(slotValues));
  });
  afterAll(() => {
    for (const part of [client, ...Object.values(engines), seal]) part.close();
  });

  function both(operation) {
    const on = (engine) =>
      engine[operation.kind](
        operation,
        inputs.map((bytes) => engine.load(bytes)),
      ).map((result) => engine.save(result, 1));
    return { native: onEveryInstructionSet(() => on(engines.native)), seal: on(engines.seal) };
  }

  function expectBitForBit(operation, outputs) {
    const results = both(operation);
    expect(results.native).toHaveLength(outputs);
    expect(sameBytes(results.native, results.seal)).toBe(true);
  }

  /** SEAL's digits are not centred and it rounds after every rotation, so the noise differs. */
  function expectByDecryption(operation, productScale, expected) {
    const { level, drops } = operation;
    const resultScale = productScale / product(parameters.primes.slice(level - drops, level));
    for (const [name, results] of Object.entries(both(operation))) {
      expect(results).toHaveLength(expected.length);
      for (const [at, result] of results.entries()) {
        const decrypted = client.decryptSlots(result, level - drops).map((value) => value / resultScale);
        expect(maxDifference(decrypted, expected[at]), name).toBeLessThan(1e-4);
      }
    }
  }

  test('dropping primes, bit for bit', () => expectBitForBit(linear({ level: 2 }), 3));

  test('addition, bit for bit', () => expectBitForBit(linear({ dots: [dot([0, 1, 2]), dot([1, 1])] }), 2));

  test.for([1, 2, 3])('rescaling by %i primes and adding a constant, bit for bit', (drops) => {
    expectBitForBit(linear({ drops, biases: [plain(0), plain(-1.5, 2 ** 30), plain(Math.PI, 2 ** 80)] }), 3);
  });

  test('a long dot with constants, bit for bit', () => {
    const plaintexts = range(17).map(() => plain(random.uniform(-1, 1), 2 ** 70));
    const entries = dot(
      range(18).map((entry) => entry % 3),
      [...range(17), -1],
    );
    expectBitForBit(linear({ plaintexts, dots: [entries], drops: 1 }), 1);
  });

  test.for(weightBits)('a matrix of %i-bit weights, bit for bit', (bits) => {
    const [rows, width] = [7, 70];
    const weights = Float64Array.from({ length: rows * width }, () => Math.round(random.uniform(-1, 1) * 2 ** bits));
    // The first row is as heavy as can be, all on one input. The second run has a whole block of zero columns.
    weights.fill(2 ** bits, 0, width);
    const columns = Int32Array.from({ length: 2 * width }, (_, at) => (at < width ? 0 : at < width + 65 ? -1 : at % 3));
    expectBitForBit(linear({ level: 3, matrix: { rows, weights, columns } }), 2 * rows);
  });

  test.for([
    { runs: 7, taps: 9, stride: 1, splits: 3 },
    { runs: 3, taps: 5, stride: 2, splits: 1 },
  ])(
    'a convolution with a shortcut, split $splits times with stride $stride, bit for bit',
    ({ runs, taps, stride, splits }) => {
      const [rows, channels] = [2, 2];
      const width = taps * channels + 1;
      const weights = Float64Array.from({ length: rows * width }, () => Math.round(random.uniform(-1, 1) * 2 ** 14));
      const inputs = range((stride * runs + taps) * channels).map((at) => (at < channels ? -1 : random.integer(3)));
      const run = (at) => [...inputs.slice(stride * at * channels).slice(0, taps * channels), at % 3];
      const matrix = {
        rows,
        weights,
        columns: Int32Array.from(range(runs).flatMap(run)),
        convolution: { taps, channels, stride },
      };
      // So few channels are not worth splitting.
      const choice = vi.spyOn(work, 'matrixWork').mockReturnValue({ splits });
      expectBitForBit(linear({ level: 2, matrix }), runs * rows);
      expect(choice).toHaveBeenCalled();
      choice.mockRestore();
    },
  );

  test.for([4, 32])('weights in %i lanes, bit for bit, and by decryption after a rotation', (lanes) => {
    const weights = Float64Array.from({ length: 2 * 9 * lanes }, () => random.uniform(-1, 1) * 2 ** 25).fill(
      0,
      0,
      lanes,
    );
    const matrix = { rows: 2, lanes, weights, columns: Int32Array.from(range(9), (at) => (at % 4) - 1) };
    expectBitForBit(linear({ level: 2, matrix }), 2);
    expectBitForBit(linear({ level: 2, matrix: { ...matrix, rows: 1, paired: true } }), 1);
    const terms = range(3).map((input) => ({ input, step: input === 0 ? 0 : 37 }));
    const share = (row, slot) => (source, at) =>
      source < 0
        ? 0
        : (weights[(row * 9 + at) * lanes + (slot % lanes)] / 2 ** 25) * rotated(source, terms[source].step, slot);
    const expected = range(2).map((row) => slotwise((slot) => sum([...matrix.columns].map(share(row, slot)))));
    expectByDecryption(linear({ level: 3, terms, matrix: { ...matrix } }), scale * 2 ** 25, expected);
  });

  test.for([top, 2])('hoisted rotations at level %i, by decryption', (level) => {
    const terms = [0, ...steps].flatMap((step) => [0, 2].map((input) => ({ input, step })));
    const expected = terms.map(({ input, step }) => slotwise((slot) => rotated(input, step, slot)));
    expectByDecryption(linear({ level, terms }), scale, expected);
  });

  test('a large operation, whose rotations are streamed and whose digits replace its inputs, equals a small one', () => {
    const few = [0, ...steps].flatMap((step) => [0, 1].map((input) => ({ input, step })));
    const summing = (terms, weight, parts) => {
      const weights = Float64Array.from(terms, (_, at) => weight * (1 + (at % few.length)));
      const matrix = { rows: 1, weights, columns: Int32Array.from(terms.keys()) };
      const operation = linear({ level: 3, drops: 1, inputs: range(3), terms, matrix, ...parts });
      const { native } = engines;
      const handles = () => inputs.map((bytes) => native.load(bytes));
      return onEveryInstructionSet(() => native.linear(operation, handles()).map((result) => native.save(result, 1)));
    };
    const small = summing(few, 70);
    const choice = vi.spyOn(schedule, 'overwritesInputs').mockReturnValue(true);
    const many = range(70).flatMap(() => few);
    expect(sameBytes(summing(many, 1, { releases: [1, 2] }), small)).toBe(true);
    expect(choice).toHaveBeenCalled();
    choice.mockRestore();
  });

  test('a dot of rotations with plaintexts, by decryption', () => {
    const terms = [
      { input: 0, step: 37 },
      { input: 1, step: 0 },
    ];
    const operation = linear({
      terms,
      drops: 1,
      dots: [dot([0, 1], [0, 1])],
      plaintexts: masks.map((mask) => plain(mask, 2 ** 40)),
    });
    const expected = slotwise((slot) => masks[0][slot] * rotated(0, 37, slot) + masks[1][slot] * values[1][slot]);
    expectByDecryption(operation, scale * 2 ** 40, [expected]);
  });

  test('rotations, masks, a matrix, two rescales and a bias in one operation, by decryption', () => {
    const productScale = scale * 2 ** 40 * 2 ** 45;
    const resultScale = productScale / product(parameters.primes.slice(-2));
    const operation = linear({
      drops: 2,
      terms: [0, 1].flatMap((input) => [0, 1].map((step) => ({ input, step }))),
      plaintexts: masks.map((mask) => plain(mask, 2 ** 40)),
      dots: [dot([0, 1], [0, 1]), dot([2, 3], [0, 1])],
      matrix: { rows: 1, weights: Float64Array.of(3 * 2 ** 45, -(2 ** 44)), columns: Int32Array.of(0, 1) },
      biases: [plain(masks[0], resultScale)],
    });
    const masked = (input, slot) => masks[0][slot] * values[input][slot] + masks[1][slot] * rotated(input, 1, slot);
    expectByDecryption(operation, productScale, [
      slotwise((slot) => 3 * masked(0, slot) - masked(1, slot) / 2 + masks[0][slot]),
    ]);
  });

  test.for([0, 1])('squares with %i rescales, by decryption', (drops) => {
    const shifts = [0, -2.5, masks[0]];
    const operation = { kind: 'square', level: top, drops, shifts: shifts.map((shift) => plain(shift, scale)) };
    const expected = values.map((x, at) => slotwise((slot) => x[slot] * (x[slot] + (shifts[at][slot] ?? shifts[at]))));
    expectByDecryption(operation, scale ** 2, expected);
  });

  const unit = (sign) => plain(new Float64Array(2 * slots).fill(sign, slots));

  test('multiplying by J and adding a constant in both parts, bit for bit', () => {
    const both = plain(new Float64Array(2 * slots).fill(3).fill(-7, slots), 2 ** 20);
    expectBitForBit(linear({ level: 3, dots: [dot([0, 1], [-1, 0])], plaintexts: [unit(1)], biases: [both] }), 1);
  });

  test('a pair of squares, taken apart again by a conjugation, by decryption', () => {
    const level = 3;
    const square = { kind: 'square', level, drops: 0, paired: true, shifts: [plain(0.5, scale), plain(-1, scale)] };
    const terms = [0, slots].map((step) => ({ input: 0, step }));
    const separate = linear({
      level,
      terms,
      dots: [dot([0, 1]), dot([0, 1], [0, 1])],
      plaintexts: [unit(-1), unit(1)],
    });
    const on = (engine) => {
      const pair = engine.square(
        square,
        inputs.slice(0, 2).map((bytes) => engine.load(bytes)),
      );
      return engine.linear(separate, pair).map((result) => engine.save(result, 1));
    };
    for (const results of [onEveryInstructionSet(() => on(engines.native)), on(engines.seal)]) {
      for (const [at, shift] of [0.5, -1].entries()) {
        const decrypted = client.decryptSlots(results[at], level).map((value) => value / (2 * scale ** 2));
        expect(
          maxDifference(
            decrypted,
            values[at].map((x) => x * (x + shift)),
          ),
        ).toBeLessThan(1e-4);
      }
    }
  });

  // Two primes over the special one can be 2^51, so these run at the scale of a product.
  const squared = range(3).map((input) => slotwise((slot) => values[input][slot] ** 2));
  const forms = [undefined, 'pairs', 'spare'];
  const ways = forms.flatMap((first) => forms.map((second) => [first, second]));

  test.for(ways)(
    'squares with %s digits, left extended and then rotated with %s ones, by decryption',
    ([first, second]) => {
      for (const level of [top - 1, top - 2]) {
        const shifts = range(3).map(() => plain(0, scale));
        const square = { kind: 'square', level, drops: 0, digits: first, shifts, lazyModDowns: Int32Array.of(2, 1, 0) };
        const terms = [0, 37, slots - 5].map((step, input) => ({ input, step }));
        const rotate = linear({ level, digits: second, terms, dots: [dot([0, 1, 2])], lazyModDowns: Int32Array.of(2) });
        const divide = linear({ level, drops: 1, terms: [{ input: 0, step: 0 }] });
        const { native } = engines;
        const [result] = onEveryInstructionSet(() => {
          const squares = native.square(
            square,
            inputs.map((bytes) => native.load(bytes)),
          );
          return native.linear(divide, native.linear(rotate, squares)).map((one) => native.save(one, 1));
        });
        const resultScale = scale ** 2 / parameters.primes[level - 1];
        const decrypted = client.decryptSlots(result, level - 1).map((value) => value / resultScale);
        const expected = slotwise((slot) => sum(terms.map(({ input, step }) => squared[input][(slot + step) % slots])));
        expect(maxDifference(decrypted, expected)).toBeLessThan(1e-4);
      }
    },
  );

  test('pairs at the top level, by decryption', () => {
    const shifts = range(3).map(() => plain(0, scale));
    expectByDecryption({ kind: 'square', level: top, drops: 1, digits: 'pairs', shifts }, scale ** 2, squared);
  });

  test.for([1, 4])(
    'rotations with the spare prime go through masks and a matrix of %i lanes, by decryption',
    (lanes) => {
      const choice = vi.spyOn(schedule, 'overwritesInputs').mockReturnValue(true);
      const weights = new Float64Array(2 * lanes).fill(2 ** 10).fill(-(2 ** 11), lanes);
      const operation = linear({
        level: top - 1,
        digits: 'spare',
        inputs: range(3),
        releases: [0],
        terms: [0, 1].flatMap((input) => [0, 1].map((step) => ({ input, step }))),
        plaintexts: masks.map((mask) => plain(mask, 2 ** 30)),
        dots: [dot([0, 1], [0, 1]), dot([2, 3], [0, 1])],
        matrix: { rows: 1, weights, columns: Int32Array.of(0, 1), ...(lanes > 1 && { lanes }) },
      });
      const masked = (input, slot) => masks[0][slot] * values[input][slot] + masks[1][slot] * rotated(input, 1, slot);
      expectByDecryption(operation, scale * 2 ** 40, [slotwise((slot) => masked(0, slot) - 2 * masked(1, slot))]);
      choice.mockRestore();
    },
  );

  test('the result does not depend on the number of threads', () => {
    const operation = linear({
      terms: range(3).map((input) => ({ input, step: 1 })),
      dots: [dot([0, 1]), dot([2, 1])],
      drops: 1,
    });
    const before = addon.threads();
    const [one, five] = [1, 5].map((threads) => {
      addon.setThreads(threads);
      return both(operation).native;
    });
    addon.setThreads(before);
    expect(sameBytes(one, five)).toBe(true);
  });
});
