/** CKKS parameters: a ring, a chain of primes, and the special prime that only keys use. */
import { z } from 'zod';
import { sum } from '../common/arrays.js';
import { isPrime } from './modular.js';
import { RING_DEGREES } from './security.js';

/** The native engine holds residues in doubles. */
export const MAX_PRIME_BITS = 50;

/** Smaller primes that suit a ring are scarce: N = 32768 has 19 of this size, and one of 20 bits. */
export const MIN_PRIME_BITS = 24;

const MAX_PRIMES = 40;

const prime = z
  .int()
  .min(2)
  .max(2 ** MAX_PRIME_BITS, { abort: true });

export const parametersSchema = z
  .object({
    ringDegree: z.int().refine((degree) => RING_DEGREES.includes(degree), {
      message: `expected one of ${RING_DEGREES.join(', ')}`,
      abort: true,
    }),
    /** A rescale removes the last one. */
    primes: z.array(prime).min(1).max(MAX_PRIMES, { abort: true }),
    specialPrime: prime,
  })
  .refine((parameters) => {
    const primes = allPrimes(parameters);
    return new Set(primes).size === primes.length && primes.every((value) => suitsRing(value, parameters.ringDegree));
  }, 'expected distinct primes that are 1 modulo twice the ring degree');

export interface Parameters {
  ringDegree: number;
  primes: number[];
  specialPrime: number;
}

export function allPrimes({ primes, specialPrime }: Parameters): number[] {
  return [...primes, specialPrime];
}

/** A key's step is a rotation to the left, or 0 for relinearisation, or this, one past the last rotation. */
export function conjugationStep(ringDegree: number): number {
  return ringDegree / 2;
}

export function primeBits(value: number): number {
  return Math.ceil(Math.log2(value));
}

/** With the special prime. */
export function modulusBits(parameters: Parameters): number {
  return sum(allPrimes(parameters).map(primeBits));
}

function suitsRing(value: number, ringDegree: number): boolean {
  return value % (2 * ringDegree) === 1 && isPrime(value);
}

/** Replaces each power of two by the largest prime below it that suits the ring and is not yet taken. */
export function findPrimes(sketch: Parameters): Parameters {
  const { ringDegree } = sketch;
  const lowest = new Map<number, number>();
  const take = (bound: number) => {
    let candidate = (lowest.get(bound) ?? bound + 1) - 2 * ringDegree;
    while (!suitsRing(candidate, ringDegree)) candidate -= 2 * ringDegree;
    if (candidate < bound / 2) throw new Error(`expected enough primes of ${primeBits(bound)} bits`);
    lowest.set(bound, candidate);
    return candidate;
  };
  return { ringDegree, specialPrime: take(sketch.specialPrime), primes: sketch.primes.map(take) };
}
