/** The ways in which the native engine can cut a ciphertext for a key switch. See `native/ckks/digits.h`. */
import { product, range } from '../../../common/arrays.js';
import type { Parameters } from '../../../protocol/parameters.js';

/** Digits of two primes; with `spare`, the chain's top prime is a second special one. By default a digit has one prime. */
export const DIGIT_FORMS = ['pairs', 'spare'] as const;

export interface Switching {
  level: number;
  digits?: (typeof DIGIT_FORMS)[number];
}

/** The modulus of each digit. The top prime is never paired. */
export function digitModuli({ primes }: Parameters, { level, digits }: Switching): number[] {
  const paired = digits ? Math.min(level, primes.length - 1) : 0;
  const pairs = range(Math.floor(paired / 2)).map((pair) => product(primes.slice(2 * pair, 2 * pair + 2)));
  return [...pairs, ...primes.slice(2 * pairs.length, level)];
}

export function specialPrimes({ primes, specialPrime }: Parameters, { digits }: Switching): number[] {
  return digits === 'spare' ? [specialPrime, primes[primes.length - 1]] : [specialPrime];
}

/** The level that a key must have. */
export function keyLevelFor({ primes }: Parameters, { level, digits }: Switching): number {
  return digits === 'spare' ? primes.length : level;
}
