import { expect, test } from 'vitest';
import { Client } from '../../client/key-holder.js';
import { range } from '../../common/arrays.js';
import { findPrimes } from '../parameters.js';
import { loadSeal } from './library.js';

/**
 * The address of the last of many new handles. They first fill every gap in SEAL's heap, so it rises with whatever stays
 * allocated there. The names of an embind object's members are minified, and only one of them is a number.
 */
function endOfHeap(library) {
  const handles = range(60_000).map(() => library.MemoryPoolHandle.threadLocal);
  const last = handles.at(-1);
  const address = Object.values(last[Object.getOwnPropertyNames(last)[0]]).find(Number.isInteger);
  for (const handle of handles) handle.delete();
  return address;
}

test("encrypting and decrypting leave nothing in SEAL's heap", async () => {
  const parameters = findPrimes({ ringDegree: 4096, primes: [2 ** 40], specialPrime: 2 ** 40 });
  const client = await Client.create({ parameters, compact: true, inputScale: 2 ** 20, outputScale: 2 ** 20 });
  const [slots, result] = [new Float64Array(2048), new Uint8Array(10 * 4096).fill(1)];
  const library = await loadSeal();
  const ends = [10, 10, 50].map((rounds) => {
    for (const _ of range(rounds)) {
      client.encryptSlots(slots);
      client.decryptSlots(result, 1);
    }
    return endOfHeap(library);
  });
  client.close();
  expect(ends[1]).toBeGreaterThan(0);
  expect(ends[2] - ends[1]).toBe(0);
});
