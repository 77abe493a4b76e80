/** The ways in which the native engine can cut a ciphertext for a key switch. See `native/ckks/digits.h`. */
import type { Parameters } from '../../../protocol/parameters.js';

/** Digits of two primes; with `spare`, the chain's top prime is a second special one. By default a digit has one prime. */
export const DIGIT_FORMS = ['pairs', 'spare'] as const;

export interface Switching {
  level: number;
  digits?: (typeof DIGIT_FORMS)[number];
}

/** The first digits have two primes each. The top prime is never paired. */
function pairCount({ primes }: Parameters, { level, digits }: Switching): number {
  return digits ? Math.floor(Math.min(level, primes.length - 1) / 2) : 0;
}

export function digitCount(parameters: Parameters, switching: Switching): number {
  return switching.level - pairCount(parameters, switching);
}

/** The length of the vector of the digits' moduli, over the special modulus. */
export function digitSize(parameters: Parameters, switching: Switching): number {
  const { primes, specialPrime } = parameters;
  const paired = 2 * pairCount(parameters, switching);
  let squares = 0;
  for (let at = 0; at < paired; at += 2) squares += (primes[at] * primes[at + 1]) ** 2;
  for (let at = paired; at < switching.level; at++) squares += primes[at] ** 2;
  return Math.sqrt(squares) / (specialCount(switching) > 1 ? specialPrime * primes[primes.length - 1] : specialPrime);
}

export function specialCount({ digits }: Pick<Switching, 'digits'>): number {
  return digits === 'spare' ? 2 : 1;
}

export function specialPrimes({ primes, specialPrime }: Parameters, switching: Switching): number[] {
  return [specialPrime, primes[primes.length - 1]].slice(0, specialCount(switching));
}

/** The level that a key must have. */
export function keyLevelFor({ primes }: Parameters, { level, digits }: Switching): number {
  return digits === 'spare' ? primes.length : level;
}

/** Makes `levels` say that each of `keys` has at least `level`. */
export function raiseKeys<Key>(levels: Map<Key, number>, keys: Key[], level: number): void {
  for (const key of keys) levels.set(key, Math.max(level, levels.get(key) ?? 0));
}
