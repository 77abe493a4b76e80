import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Client, KeyMaker } from '../../client/key-holder.js';
import { range } from '../../common/arrays.js';
import { loadAddon } from '../../native/addon.js';
import { isPrime } from '../../protocol/modular.js';
import { allPrimes, primeBits } from '../../protocol/parameters.js';
import { SealContext } from '../../protocol/seal/context.js';
import { ciphertextFrame, keyFrame, parse, serialiseParameters } from '../../protocol/seal/format.js';
import { cutRows, keyBytes, keyParts, readKey, toRecord } from '../../protocol/seal/records.js';
import { packRows, splitRows } from '../../protocol/seal/rows.js';
import { compress } from '../../protocol/seal/zlib.js';
import { nativeExpander, WireCodec } from './wire.js';

const ringDegree = 4096;

/** The largest prime of the ring below `bound` that passes `suits`. */
function primeBelow(bound, suits = (_) => true) {
  let candidate = Math.floor(bound / (2 * ringDegree)) * 2 * ringDegree + 1;
  while (!(candidate < bound && isPrime(candidate) && suits(candidate))) candidate -= 2 * ringDegree;
  return candidate;
}

/** SEAL draws a word again once in about 20,000 for such a prime, and almost never for one next to a power of two. */
const awkward = (bound) => primeBelow(bound, (prime) => Number(2n ** 64n % BigInt(prime)) > 0.8 * prime);

const parameters = {
  ringDegree,
  primes: [awkward(0.9 * 2 ** 50), primeBelow(2 ** 24), primeBelow(2 ** 33), awkward(0.8 * 2 ** 50)],
  specialPrime: awkward(0.95 * 2 ** 50),
};
const objects = { parameters, inputScale: 2 ** 30 };
const compact = { ...objects, compact: true, keySteps: [0, 5, ringDegree / 2], keyLevels: [2, 1, 3] };
const addon = loadAddon();
const hex = (parts) => Buffer.concat(parts).toString('hex');
let seal;
let client;

beforeAll(async () => {
  seal = await SealContext.open(parameters);
  client = await Client.create(objects);
});
afterAll(() => {
  client.close();
  seal.close();
});

/** What SEAL's own `load` makes of a key. */
function digitsBySeal(step, object) {
  const key = step === 0 ? seal.library.RelinKeys() : seal.library.GaloisKeys();
  key.loadArray(seal.context, object);
  const saved = seal.save(key);
  key.delete();
  return parse(keyFrame(seal.keyShape(), step, false), saved, 'a key').residues;
}

const cutDigits = (digits, level) =>
  digits.slice(0, level).flatMap((digit) => {
    const rows = splitRows(digit, ringDegree);
    return [rows.slice(0, rows.length / 2), rows.slice(rows.length / 2)].flatMap((half) => cutRows(half, level));
  });

describe.for(['SEAL', ...(addon?.instructionSets() ?? [])])('expanded by %s', (name) => {
  const codecFor = (format) => new WireCodec(format, name === 'SEAL' ? seal : nativeExpander(addon.wire, parameters));
  beforeAll(() => {
    if (name === 'SEAL') return;
    const before = addon.instructionSet();
    addon.setInstructionSet(name);
    return () => addon.setInstructionSet(before);
  });

  test.for(compact.keySteps)(
    'a key for step %i has the residues that SEAL loads, in both forms and at any level',
    (step) => {
      const object = client.evaluationKey(step);
      const digits = digitsBySeal(step, object);
      expect(hex(codecFor(objects).keyDigits(step, 4, toRecord(objects, object))) === hex(digits)).toBe(true);
      const level = compact.keyLevels[compact.keySteps.indexOf(step)];
      const expected = hex(cutDigits(digits, level));
      expect(hex(codecFor(objects).keyDigits(step, level, object)) === expected).toBe(true);
      const record = packRows(keyParts(compact, step, object, 4, seal.idOf));
      expect(record).toHaveLength(keyBytes(compact, step));
      expect(hex(codecFor(compact).keyDigits(step, level, record)) === expected).toBe(true);
    },
  );

  test('a key that was made with fewer primes is expanded as SEAL does with those', () => {
    const maker = new KeyMaker(seal.library, compact, client.secretKey());
    const record = packRows(maker.make(5, 2));
    const bySeal = hex(seal.expand(readKey(compact, 5, 1, record, seal.idOf), 'a key'));
    expect(hex(codecFor(compact).keyDigits(5, 1, record)) === bySeal).toBe(true);
    maker.close();
  });

  test('a compressed input is one that SEAL itself reads, to the same residues', () => {
    const object = client.encryptSlots(new Float64Array(ringDegree / 2).fill(0.5));
    const record = toRecord(objects, object);
    expect(record.length).toBeLessThan(0.9 * object.length);
    const loaded = seal.library.CipherText();
    loaded.loadArray(seal.context, record);
    const { residues } = parse(ciphertextFrame(seal.shape(4), false), seal.save(loaded), 'an input');
    loaded.delete();
    expect(hex([codecFor(objects).inputResidues(record)]) === hex(residues)).toBe(true);
  });

  test('damaged records are refused', () => {
    const object = client.evaluationKey(5);
    const record = packRows(keyParts(compact, 5, object, 4, seal.idOf));
    const withBytes = (bytes, at, value, count = 1) => Uint8Array.from(bytes).fill(value, at, at + count);
    for (const [format, step, bytes, message] of [
      [objects, 5, object.subarray(1), /expected \d+ bytes/],
      [objects, 5, withBytes(object, 20, object[20] ^ 1), /near byte 16/],
      [objects, 6, object, /step 6: near byte/],
      [objects, 5, withBytes(object, 5, 2), /no compression or zlib/],
      [objects, 5, compress(Buffer.concat([object, Buffer.alloc(1 << 22)])), /holds more than/],
      [compact, 5, object, /expected \d+ bytes/],
      [compact, 5, withBytes(record, 0, 0), /a level from 1 to 4, got 0/],
      [compact, 5, withBytes(record, 0, 5), /a level from 1 to 4, got 5/],
      [compact, 5, withBytes(record, record.length - 7, 0xff, 7), /not below its prime|SEAL refuses it/],
    ]) {
      expect(() => codecFor(format).keyDigits(step, 1, bytes)).toThrow(message);
    }
  });
});

test('a compact key is its seeds and the bits of its residues', () => {
  const bits = [...parameters.primes.slice(0, 2), parameters.specialPrime].map(primeBits);
  expect(bits).toEqual([50, 24, 50]);
  expect(keyBytes(compact, 0)).toBe(1 + 2 * (64 + (124 * ringDegree) / 8));
});

test.skipIf(!addon)('the addon hashes parameters as SEAL does, also over several blocks', () => {
  const long = {
    ringDegree,
    primes: range(15).map((at) => primeBelow(2 ** (30 + at))),
    specialPrime: parameters.specialPrime,
  };
  const { idOf } = nativeExpander(addon.wire, long);
  for (const count of [1, 13, 14, 16]) {
    const bySeal = seal.library.EncryptionParameters(seal.library.SchemeType.ckks);
    bySeal.loadArray(serialiseParameters(ringDegree, allPrimes(long).slice(0, count)));
    expect(hex([idOf(count)])).toBe(hex([new Uint8Array(bySeal.parmsId.values.buffer)]));
    bySeal.delete();
  }
});

test.skipIf(!addon)('the addon checks what it is given', () => {
  const ciphertext = { seed: new Uint8Array(64), rows: [new Uint8Array(3 * ringDegree)] };
  const good = { ringDegree, drawn: [parameters.primes[1]], kept: [0], ciphertexts: [ciphertext] };
  const out = new Uint8Array(16 * ringDegree + 1);
  expect(addon.wire.expand(good, out.subarray(0, -1))).toBe(true);
  for (const bad of [out, out.subarray(1)]) expect(() => addon.wire.expand(good, bad)).toThrow(/aligned room/);
  for (const change of [
    { ringDegree: 5000 },
    { drawn: [] },
    { drawn: [1] },
    { kept: [1] },
    { ciphertexts: [{ ...ciphertext, seed: new Uint8Array(63) }] },
    { ciphertexts: [{ ...ciphertext, rows: [] }] },
    ...[0, 100, (60 * ringDegree) / 8].map((size) => ({
      ciphertexts: [{ ...ciphertext, rows: [new Uint8Array(size)] }],
    })),
  ]) {
    expect(() => addon.wire.expand({ ...good, ...change }, out.subarray(0, -1))).toThrow(/^expected/);
  }
});
