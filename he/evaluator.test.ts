import { afterAll, beforeAll, expect, test } from 'vitest';
import { Client } from '../client/key-holder.js';
import { maxAbs } from '../common/arrays.js';
import { DecryptionError, InputError } from '../common/errors.js';
import { forward } from '../model/forward.js';
import { randomModel, smallArchitecture } from '../model/testing/random.js';
import { logitSlots } from '../protocol/packing.js';
import { SealContext } from '../protocol/seal/context.js';
import { compress } from '../protocol/seal/zlib.js';
import { SealEngine } from './engines/seal.js';
import { chooseEngine, createEvaluator, evaluatorOn } from './evaluator.js';
import { planEncryption } from './plan.js';
import { expectLogits } from './testing/run.js';

const architecture = smallArchitecture({ frames: 4, joints: 2, blocks: [{ stride: 2, residual: true }] });
const { model, inputs } = randomModel(architecture, 2);
const plan = planEncryption(model, { batch: 2, layout: 'channel' });
const expected = inputs.map((input) => forward(model, input));
const outcomesOf = (logits) => logits.map((own) => ({ logits: own }));
let client;
let keys;
let evaluator;
let request;

beforeAll(async () => {
  client = await Client.create(plan.client);
  keys = plan.client.keySteps.map((step) => [step, client.evaluationKey(step)]);
  evaluator = await createEvaluator(plan.program, chooseEngine());
  for (const [step, bytes] of keys) evaluator.addKey(step, compress(bytes));
  request = client.encrypt(inputs);
});
afterAll(() => {
  client.close();
  evaluator.close();
});

test('the SEAL engine gives the logits, with exactly the operations that the plan counts', async () => {
  const seal = await SealContext.open(plan.program.parameters, { allLevels: true });
  const engine = new SealEngine(seal);
  const reference = evaluatorOn(engine, plan.program, seal);
  for (const [step, bytes] of keys) reference.addKey(step, bytes);
  expectLogits(outcomesOf(client.decrypt(reference.run(request), 2)), expected);
  expect(engine.executed).toEqual(plan.summary.operations);
  reference.close();
});

test('keys, requests and responses have the sizes that the plan gives', () => {
  const size = (objects) => Buffer.concat(objects).length;
  const sizes = {
    keyBytes: size(keys.map(([, bytes]) => bytes)),
    requestBytes: size(request),
    responseBytes: evaluator.run(request).length,
  };
  expect(plan.summary).toMatchObject(sizes);
});

test('a result holds the logits and zeros', () => {
  const slots = client.decryptSlots(evaluator.run(request), plan.client.outputLevel);
  for (const slot of logitSlots(plan.client.packing.output, slots.length).flat()) slots[slot] = 0;
  expect(maxAbs(slots)).toBeLessThan(2e-3);
});

test('a saved secret key decrypts, and any other is an error', async () => {
  const response = compress(evaluator.run(request.map(compress)));
  const [same, other] = [await Client.create(plan.client, client.secretKey()), await Client.create(plan.client)];
  expectLogits(outcomesOf(same.decrypt(response, 2)), expected);
  expect(() => other.decrypt(response, 2)).toThrow(DecryptionError);
  expect(() => other.decrypt(evaluator.run(other.encrypt(inputs)), 2)).toThrow(/noise/);
  same.close();
  other.close();
});

test('damaged inputs are refused, and the evaluator goes on', () => {
  const [first, ...rest] = request;
  const withByte = (at, value) => Uint8Array.from(first).fill(value, at, at + 1);
  const bomb = compress(Buffer.concat([first, Buffer.alloc(1 << 24)]));
  for (const [bytes, message] of [
    [first.subarray(1), /expected \d+ bytes/],
    [withByte(20, first[20] ^ 1), /near byte 16/],
    [withByte(120, 0xff), /SEAL refuses it/],
    [withByte(5, 2), /no compression or zlib/],
    [bomb, /holds more than/],
  ]) {
    expect(() => evaluator.run([bytes, ...rest])).toThrow(InputError);
    expect(() => evaluator.run([...rest, bytes])).toThrow(message);
  }
  expect(() => evaluator.run(rest)).toThrow(/input ciphertexts/);
  expectLogits(outcomesOf(client.decrypt(evaluator.run(request), 2)), expected);
});

test('a key that is missing, repeated or for another rotation is refused', async () => {
  const fresh = await createEvaluator(plan.program, chooseEngine());
  expect(() => fresh.addKey(keys[1][0], keys[2][1])).toThrow(/rotation by 1: near byte/);
  fresh.addKey(...keys[0]);
  expect(() => fresh.addKey(...keys[0])).toThrow(/repeated/);
  expect(() => fresh.run(request)).toThrow(/missing/);
  fresh.close();
});

test('a compressed object is one that SEAL itself reads', async () => {
  const seal = await SealContext.open(plan.program.parameters);
  const ciphertext = seal.library.CipherText();
  ciphertext.loadArray(seal.context, compress(request[0]));
  expect(Buffer.compare(seal.residues(ciphertext), seal.residues(seal.loadInput(request[0])))).toBe(0);
  expect(compress(request[0]).length).toBeLessThan(0.9 * request[0].length);
  seal.close();
});
