import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { validate } from '../common/schema.js';
import { planEncryption } from '../he/plan.js';
import { randomModel, smallArchitecture } from '../model/testing/random.js';
import { clientSpecSchema } from './client-spec.js';
import { findPrimes } from './parameters.js';

const spec = planEncryption(randomModel(smallArchitecture(), 1).model).client;
const check = (changes) => () => validate(clientSpecSchema, { ...spec, ...changes }, 'client.json');
const chain = (count) => findPrimes({ ringDegree: 32768, primes: range(count).fill(2 ** 50), specialPrime: 2 ** 50 });
const keys = (count) => ({ keyLevels: range(count).fill(16), keySteps: range(count) });
const axis = (count) => range(count).map(() => [0, 0]);

/** A packing whose last copy lies in its last ciphertext. */
function withCiphertexts(ciphertexts) {
  const copies = [...spec.packing.input.copies.slice(1), [ciphertexts - spec.packing.ciphertexts, 0]];
  return { ...spec.packing, ciphertexts, input: { ...spec.packing.input, copies } };
}

test('what the planner gives is within the limits', () => expect(check({})).not.toThrow());

test.for([
  ['terabytes of keys', { parameters: chain(16), ...keys(16384) }, /keySteps: expected at most 2,048 keys, got 16,384/],
  [
    'fewer keys that are too large',
    { parameters: chain(16), ...keys(300) },
    /keySteps: expected at most 16 GB of keys/,
  ],
  ['a billion ciphertexts', { packing: withCiphertexts(1e9) }, /packing: expected at most 4,096 ciphertexts/],
  ['a huge pass', { parameters: chain(16), packing: withCiphertexts(4000) }, /packing: expected at most 4 GB/],
  [
    'more copies than slots',
    { packing: { ...spec.packing, input: { ...spec.packing.input, copies: axis(20_000) } } },
    /packing: expected at most [\d,]+ values/,
  ],
  ['an absurd input scale', { inputScale: 1e300 }, /inputScale: expected at most .* for these primes/],
  ['an absurd output scale', { outputScale: 1e300 }, /outputScale: expected at most .* for these primes/],
  ['a modulus beyond a double', { parameters: chain(30) }, /parameters: expected at most 1,000 bits/],
  ['a huge ring', { parameters: { ...spec.parameters, ringDegree: 2 ** 40 } }, /ringDegree: expected one of/],
  ['a key beyond the chain', { keyLevels: spec.keySteps.map(() => 1e9) }, /keyLevels: expected a level of the chain/],
  ['compact keys without levels', { keyLevels: undefined }, /keyLevels: expected a level/],
  ['a billion frames', { input: { ...spec.input, frames: 1e9 } }, /packing: expected the input's shape/],
])('a spec with %s is refused', ([, changes, message]) => expect(check(changes)).toThrow(message));
