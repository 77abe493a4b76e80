import { expect, test } from 'vitest';
import { inputSlots, PassError, readLogits, unusable } from './slots.js';

/** Two clips of two classes: slots 0, 1 and 4, 5. */
const spec = { packing: { output: { clips: [0, 4], classes: [0, 1] } }, tolerance: 0.02, logitLimit: 64 };
const result = (spare, logit = 3) => Float64Array.of(logit, 2, spare, 0, 5, 6, 0, 0);

test('the zeros vouch for the logits, and a clip that is not in use does not count', () => {
  expect(readLogits(spec, result(0.015), 2)).toEqual([
    [3, 2],
    [5, 6],
  ]);
  expect(readLogits(spec, result(0).fill(1e3, 4, 6), 1)).toEqual([[3, 2]]);
  for (const slots of [result(0.03), result(Number.NaN), result(0, 65)]) {
    expect(() => readLogits(spec, slots, 1)).toThrow(PassError);
  }
});

test('the copies of a periodic result are not taken for noise', () => {
  const periodic = { ...spec, packing: { output: { clips: [0], classes: [0, 1], period: 4 } } };
  expect(readLogits(periodic, Float64Array.of(3, 2, 0, 0, 3, 2, 0, 0), 1)).toEqual([[3, 2]]);
});

test('the zeros of a lone clip of a bounded spec only have to show a wrong key', () => {
  const bounded = { ...spec, bounded: true };
  expect(readLogits(bounded, result(1), 1)).toEqual([[3, 2]]);
  expect(() => readLogits(bounded, result(1), 2)).toThrow(PassError);
  expect(() => readLogits(bounded, result(65), 1)).toThrow(/decrypts to noise/);
});

test('a clip that the scale would push beyond the modulus is unusable, and its stand-in is zeros', () => {
  const one = [[0, 0]];
  const tight = {
    parameters: { ringDegree: 4, primes: [2 ** 40] },
    input: { channels: 1, frames: 1, joints: 1, persons: 1, preprocessing: null },
    normalisation: { gain: [2], offset: [1] },
    packing: {
      ciphertexts: 1,
      input: { clips: one, channels: one, frames: one, joints: one, persons: one, copies: one },
    },
    inputScale: 2 ** 30,
  };
  expect([1, 100, Number.NaN].map((value) => Boolean(unusable(tight, Float32Array.of(value))))).toEqual([
    false,
    true,
    true,
  ]);
  expect(inputSlots(tight, [Float32Array.of(1)])).toEqual([Float64Array.of(3, 0)]);
  expect(inputSlots(tight, [null])).toEqual([Float64Array.of(0, 0)]);
});
