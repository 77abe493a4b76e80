/** The RNS decomposition of a key switch: the ways in which the native engine can cut a polynomial into digits. See `native/ckks/digits.h`. */
import type { Parameters } from '../../protocol/parameters.js';

/** Digits of two primes; with `spare`, the chain's top prime is a second special one. By default a digit has one prime. */
export const DIGIT_FORMS = ['pairs', 'spare'] as const;

export interface Decomposition {
  level: number;
  digits?: (typeof DIGIT_FORMS)[number];
}

/** The first digits have two primes each. The top prime is never paired, so one key serves with and without `spare`. */
export function pairCount({ primes }: Parameters, { level, digits }: Decomposition): number {
  return digits ? Math.floor(Math.min(level, primes.length - 1) / 2) : 0;
}

export function digitCount(parameters: Parameters, decomposition: Decomposition): number {
  return decomposition.level - pairCount(parameters, decomposition);
}

/** The length of the vector of the digits' moduli, over the special modulus. */
export function digitSize(parameters: Parameters, decomposition: Decomposition): number {
  const { primes, specialPrime } = parameters;
  const paired = 2 * pairCount(parameters, decomposition);
  let squares = 0;
  for (let at = 0; at < paired; at += 2) squares += (primes[at] * primes[at + 1]) ** 2;
  for (let at = paired; at < decomposition.level; at++) squares += primes[at] ** 2;
  return (
    Math.sqrt(squares) / (specialCount(decomposition) > 1 ? specialPrime * primes[primes.length - 1] : specialPrime)
  );
}

export function specialCount({ digits }: Pick<Decomposition, 'digits'>): number {
  return digits === 'spare' ? 2 : 1;
}

export function specialPrimes({ primes, specialPrime }: Parameters, decomposition: Decomposition): number[] {
  return [specialPrime, primes[primes.length - 1]].slice(0, specialCount(decomposition));
}

/** The level that a key must have. */
export function keyLevelFor({ primes }: Parameters, { level, digits }: Decomposition): number {
  return digits === 'spare' ? primes.length : level;
}

/** Makes `levels` say that each of `keys` has at least `level`. */
export function needKeys<Key>(levels: Map<Key, number>, keys: Key[], level: number): void {
  for (const key of keys) levels.set(key, Math.max(level, levels.get(key) ?? 0));
}
