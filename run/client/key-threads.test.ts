import { expect, test } from 'vitest';
import { Client } from '../../client/key-holder.js';
import { makingLevels } from '../../client/key-levels.js';
import { range } from '../../common/arrays.js';
import { chooseEngine, createEvaluator } from '../../he/evaluator.js';
import { planEncryption } from '../../he/plan.js';
import { expectLogits } from '../../he/testing/run.js';
import { forward } from '../../model/forward.js';
import { randomModel, smallArchitecture } from '../../model/testing/random.js';
import { keyLevel } from '../../protocol/seal/records.js';
import { scheduleKeys } from './key-schedule.js';
import { startThreadsFor } from './key-threads.js';

const specWith = (ringDegree, keyLevels) => ({
  parameters: { ringDegree, primes: range(9) },
  keySteps: range(keyLevels.length),
  keyLevels,
});

test('a level is set up only where enough keys are made at it', () => {
  const levelsOf = (keyLevels) => [...makingLevels(specWith(16384, keyLevels)).values()];
  expect(levelsOf([9, 8, 2])).toEqual([9, 9, 9]);
  expect(levelsOf([9, 8, 2, 2, 1, 2])).toEqual([9, 9, 2, 2, 2, 2]);
});

test('threads are used only where they pay', () => {
  const threadsOf = (spec, most) => new Set(scheduleKeys(spec, most).map(({ thread }) => thread)).size;
  const large = specWith(16384, range(20).fill(9));
  expect([1, 2, 4].map((most) => threadsOf(large, most))).toEqual([1, 2, 4]);
  expect(threadsOf(specWith(8192, [9, 2, 2]), 8)).toBe(1);
});

test("a key that takes seconds is never made on the client's own thread, which must heed signals", () => {
  const huge = { parameters: { ringDegree: 32768, primes: range(33) }, keySteps: range(3), keyLevels: [33, 33, 33] };
  expect(scheduleKeys(huge, 1).map(({ thread }) => thread)).toEqual([1, 1, 1]);
});

test.for([
  ['every second key', (at) => at % 2],
  ['the low keys, and packs the others', (_, isLow) => Number(isLow)],
])('with a thread that makes %s, keys come in order and give the logits', async ([, threadOf]) => {
  const { model, inputs } = randomModel(smallArchitecture({ frames: 4, joints: 2 }), 1);
  const plan = planEncryption(model);
  const spec = plan.client;
  const tasks = spec.keySteps.map((step, at) => {
    const level = keyLevel(spec, step);
    return { step, level, thread: threadOf(at, level < spec.parameters.primes.length) };
  });
  expect(new Set(tasks.map(({ thread }) => thread)).size).toBe(2);
  const threads = startThreadsFor(spec, tasks);
  const [client, evaluator] = [await Client.create(spec), await createEvaluator(plan, chooseEngine())];
  const steps = [...spec.keySteps];
  for await (const key of threads.keys(client)) evaluator.addKey(steps.shift(), key);
  const [logits] = client.decrypt(evaluator.run(client.encrypt(inputs)), 1);
  expectLogits([{ logits }], [forward(model, inputs[0])]);

  const failing = startThreadsFor(spec, [{ step: spec.parameters.ringDegree, level: 1, thread: 1 }]);
  await expect(failing.keys(client).next()).rejects.toThrow();
  evaluator.close();
  client.close();
});
