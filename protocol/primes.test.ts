import { checkPrimeSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { isPrime } from './primes.js';

test('it agrees with OpenSSL on small numbers, and on the candidates for a ring', () => {
  const values = [...range(600), ...range(300).map((index) => 2 ** 50 + 1 - 8192 * index)];
  expect(values.filter(isPrime)).toEqual(values.filter((value) => checkPrimeSync(BigInt(value))));
});

test('strong pseudoprimes to the first few bases are refused', () => {
  expect([2047, 25326001, 3215031751, 2152302898747, 3474749660383, 341550071728321].filter(isPrime)).toEqual([]);
});
