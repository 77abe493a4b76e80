import { checkPrimeSync } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { isPrime, multiplyModulo } from './modular.js';

test('products are exact up to moduli of 50 bits', () => {
  const residue = (modulus) => fc.oneof(fc.integer({ min: 0, max: modulus - 1 }), fc.constant(modulus - 1));
  const cases = fc
    .oneof(fc.integer({ min: 2, max: 2 ** 50 }), fc.integer({ min: 2 ** 50 - 99, max: 2 ** 50 }))
    .chain((modulus) => fc.tuple(residue(modulus), residue(modulus), fc.constant(modulus)));
  fc.assert(
    fc.property(cases, ([left, right, modulus]) => {
      expect(multiplyModulo(left, right, modulus)).toBe(Number((BigInt(left) * BigInt(right)) % BigInt(modulus)));
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test('the test for primes agrees with OpenSSL on small numbers, and on the candidates for a ring', () => {
  const values = [...range(600), ...range(300).map((index) => 2 ** 50 + 1 - 8192 * index)];
  expect(values.filter(isPrime)).toEqual(values.filter((value) => checkPrimeSync(BigInt(value))));
});

test('strong pseudoprimes to the first few bases are refused', () => {
  expect([2047, 25326001, 3215031751, 2152302898747, 3474749660383, 341550071728321].filter(isPrime)).toEqual([]);
});
