/** The uncompressed sizes of SEAL objects, which follow from the parameters alone. */
import type { Parameters } from '../parameters.js';
import { ciphertextFrame, frameBytes, keyFrame } from './format.js';

const id = new Uint8Array(32);

/** Where a key lies in a set of keys. `step` 0 is the relinearisation key. */
export function keySlot(ringDegree: number, step: number): { slots: number; slot: number } {
  if (step === 0) return { slots: 1, slot: 0 };
  let element = 1;
  for (let power = 0; power < step; power++) element = (3 * element) % (2 * ringDegree);
  return { slots: ringDegree, slot: (element - 1) / 2 };
}

/** Of one seeded evaluation key. */
export function keyBytes({ ringDegree, primes }: Parameters, step: number): number {
  return frameBytes(keyFrame({ id, ringDegree, primes: primes.length + 1, ...keySlot(ringDegree, step) }, true));
}

/** Of one seeded input. */
export function inputBytes({ ringDegree, primes }: Parameters): number {
  return frameBytes(ciphertextFrame({ id, ringDegree, primes: primes.length }, true));
}

export function resultBytes({ ringDegree }: Parameters, level: number): number {
  return frameBytes(ciphertextFrame({ id, ringDegree, primes: level }, false));
}
