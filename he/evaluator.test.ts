import { afterAll, beforeAll, expect, test } from 'vitest';
import { Client } from '../client/key-holder.js';
import { unusable } from '../client/slots.js';
import { maxAbs, maxDifference } from '../common/arrays.js';
import { DecryptionError, InputError } from '../common/errors.js';
import { forward } from '../model/forward.js';
import { randomModel, smallArchitecture } from '../model/testing/random.js';
import { logitSlots, resultPeriod } from '../protocol/packing.js';
import { wireSizes } from '../protocol/seal/records.js';
import { chooseEngine, createEvaluator, createSealEvaluator } from './evaluator.js';
import { planEncryption } from './plan.js';
import { expectLogits } from './testing/run.js';
import { correlation } from './testing/wire.js';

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
  evaluator = await createEvaluator(plan, chooseEngine());
  for (const [step, bytes] of keys) evaluator.addKey(step, bytes);
  request = client.encrypt(inputs);
});
afterAll(() => {
  client.close();
  evaluator.close();
});

test('the SEAL engine gives the logits, with exactly the operations that the plan counts', async () => {
  const reference = await createSealEvaluator(plan);
  for (const [step, bytes] of keys) reference.addKey(step, bytes);
  expectLogits(outcomesOf(client.decrypt(reference.run(request), 2)), expected);
  expect(reference.executed).toEqual(plan.summary.operations);
  reference.close();
});

test('keys, requests and responses have the sizes that the plan gives', () => {
  const size = (objects) => Buffer.concat(objects).length;
  const sizes = {
    keyBytes: size(keys.map(([, bytes]) => bytes)),
    requestBytes: size(request),
    responseBytes: evaluator.run(request).length,
  };
  expect(wireSizes(plan.client)).toEqual(sizes);
});

/** Of the slots that hold no logit of the first `clips` clips. */
function spareSlots(result, clips = 2) {
  const slots = client.decryptSlots(result, plan.client.outputLevel);
  const { output } = plan.client.packing;
  const used = logitSlots(output, slots.length).slice(0, clips).flat();
  return slots.slice(0, resultPeriod(output, slots.length)).filter((_, slot) => !used.includes(slot));
}

test('the spare slots of two results for one request hold unrelated noise, within the tolerance', () => {
  const [first, second] = [0, 1].map(() => spareSlots(evaluator.run(request)));
  expect(Math.abs(correlation(first, second))).toBeLessThan(6 / Math.sqrt(first.length));
  expect(maxDifference(first, second)).toBeGreaterThan(0.05 * plan.client.tolerance);
  expect(maxAbs(first)).toBeLessThan(0.6 * plan.client.tolerance);
});

test('the slots of a clip that is not in use are drowned, and the other clip is read', () => {
  const single = client.encrypt([inputs[0]]);
  const [first, second] = [0, 1].map(() => evaluator.run(single, undefined, 1));
  expectLogits(outcomesOf(client.decrypt(first, 1)), [expected[0]]);
  expect(maxDifference(spareSlots(first, 1), spareSlots(second, 1))).toBeGreaterThan(2 * plan.client.tolerance);
});

test('a stand-in has the size of any clip, and leaves its neighbour as it is', () => {
  const absurd = inputs[0].map(() => 1e30);
  expect([absurd, inputs[0]].map((input) => unusable(plan.client, input))).toEqual([expect.any(String), undefined]);
  expect(() => client.encrypt([absurd, inputs[1]])).toThrow(/far outside/);
  const sent = client.encrypt([null, inputs[1]]);
  expect(sent.map(({ length }) => length)).toEqual(request.map(({ length }) => length));
  expectLogits(outcomesOf(client.decrypt(evaluator.run(sent), 2).slice(1)), [expected[1]]);
});

test('a saved secret key decrypts, and any other is an error', async () => {
  const response = evaluator.run(request);
  const [same, other] = [await Client.create(plan.client, client.secretKey()), await Client.create(plan.client)];
  expectLogits(outcomesOf(same.decrypt(response, 2)), expected);
  expect(() => other.decrypt(response, 2)).toThrow(DecryptionError);
  expect(() => other.decrypt(evaluator.run(other.encrypt(inputs)), 2)).toThrow(/noise/);
  same.close();
  other.close();
});

test('damaged inputs are refused, and the evaluator goes on', () => {
  const [first, ...rest] = request;
  for (const [bytes, message] of [
    [first.subarray(1), /expected \d+ bytes/],
    [Uint8Array.from(first).fill(0xff, 100, 120), /not below its prime|SEAL refuses it/],
  ]) {
    expect(() => evaluator.run([bytes, ...rest])).toThrow(InputError);
    expect(() => evaluator.run([...rest, bytes])).toThrow(message);
  }
  expect(() => evaluator.run(rest)).toThrow(/input ciphertexts/);
  expectLogits(outcomesOf(client.decrypt(evaluator.run(request), 2)), expected);
});

test('a key that is missing or repeated is refused', async () => {
  const fresh = await createEvaluator(plan, chooseEngine());
  fresh.addKey(...keys[0]);
  expect(() => fresh.addKey(...keys[0])).toThrow(/repeated/);
  expect(() => fresh.run(request)).toThrow(/missing/);
  fresh.close();
});

test("evaluators that share their weights keep their clients' keys apart, and outlive each other", async () => {
  const other = await Client.create(plan.client);
  const first = await createEvaluator(plan, chooseEngine());
  const second = first.forOtherKeys();
  for (const [step, bytes] of keys) first.addKey(step, bytes);
  expect(() => second.run(request)).toThrow(/missing/);
  for (const [step] of keys) second.addKey(step, other.evaluationKey(step));
  expectLogits(outcomesOf(client.decrypt(first.run(request), 2)), expected);
  expect(() => client.decrypt(second.run(request), 2)).toThrow(/noise/);
  first.close();
  expectLogits(outcomesOf(other.decrypt(second.run(other.encrypt(inputs)), 2)), expected);
  second.close();
  other.close();
});
