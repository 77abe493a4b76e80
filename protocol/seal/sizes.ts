/** The uncompressed sizes of SEAL objects, which follow from the parameters alone. */
import type { Parameters } from '../parameters.js';
import { ciphertextFrame, frameBytes, keyFrame } from './format.js';

const id = new Uint8Array(32);

/** Of one seeded evaluation key. */
export function keyBytes({ ringDegree, primes }: Parameters, step: number): number {
  return frameBytes(keyFrame({ id, ringDegree, primes: primes.length + 1 }, step, true));
}

/** Of one seeded input. */
export function inputBytes({ ringDegree, primes }: Parameters): number {
  return frameBytes(ciphertextFrame({ id, ringDegree, primes: primes.length }, true));
}

export function resultBytes({ ringDegree }: Parameters, level: number): number {
  return frameBytes(ciphertextFrame({ id, ringDegree, primes: level }, false));
}
