import { expect, test } from 'vitest';
import { maxAbs, range, sum } from '../../common/arrays.js';
import { findPrimes } from '../../protocol/parameters.js';
import { SealContext } from '../../protocol/seal/context.js';
import { rowValues, splitRows } from '../../protocol/seal/rows.js';
import { drown } from './wire-noise.js';

const ringDegree = 4096;
const parameters = findPrimes({ ringDegree, primes: [2 ** 50, 2 ** 45], specialPrime: 2 ** 30 });
const outputScale = 2 ** 35;

/** SEAL undoes the NTT, and the polynomial is evaluated term by term. */
async function noiseOf(output, clips) {
  const spec = { parameters, packing: { output }, outputScale, tolerance: 0.02, logitLimit: 100 };
  const residues = drown(
    spec,
    range(4).map(() => new Float64Array(ringDegree)),
    clips,
  );
  const seal = await SealContext.open(parameters);
  const ciphertext = seal.library.Evaluator(seal.context).cipherTransformFromNtt(seal.ciphertextFrom(residues, 1));
  const rows = splitRows(seal.save(ciphertext).subarray(-residues.length), ringDegree).map(rowValues);
  seal.close();
  const [coefficients, again] = parameters.primes.map((prime, at) =>
    rows[at].map((value) => (value > prime / 2 ? value - prime : value)),
  );
  expect(again).toEqual(coefficients);
  return range(48).map((slot) => {
    const exponent = Number(3n ** BigInt(slot) % BigInt(2 * ringDegree));
    const [real, imaginary] = [Math.cos, Math.sin].map(
      (part) =>
        sum(coefficients.map((value, at) => value * part((Math.PI * exponent * at) / ringDegree))) / outputScale,
    );
    return { real, imaginary };
  });
}

test('every part of every slot gets noise, but the real parts that hold logits', async () => {
  const slots = await noiseOf({ clips: [0, 8], classes: range(8) }, 1);
  const largest = (from, to, part) => maxAbs(slots.slice(from, to).map((slot) => slot[part]));
  expect(largest(0, 8, 'real')).toBeLessThan(1e-7);
  expect(largest(8, 16, 'real')).toBeGreaterThan(1);
  for (const size of [largest(0, 8, 'imaginary'), largest(16, 48, 'real'), largest(8, 48, 'imaginary')]) {
    expect(size).toBeGreaterThan(0.0003);
    expect(size).toBeLessThan(0.010001);
  }
});

test('the noise of a periodic result has its period', async () => {
  const slots = await noiseOf({ clips: [0], classes: [1, 2, 3], period: 16 }, 1);
  expect(maxAbs(slots.slice(1, 4).map(({ real }) => real))).toBeLessThan(1e-7);
  expect(maxAbs(slots.slice(4, 16).map(({ real }) => real))).toBeGreaterThan(0.0003);
  for (const [at, { real, imaginary }] of slots.entries()) {
    expect(real).toBeCloseTo(slots[at % 16].real, 9);
    expect(imaginary).toBeCloseTo(slots[at % 16].imaginary, 9);
  }
});
