/** Seeded fuzzing of what a server and a client parse. Checksums are made right, so that the parsers behind them are reached. */
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Client } from '../../client/key-holder.js';
import { CryptoGcnError } from '../../common/errors.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { chooseEngine, createEvaluator } from '../../he/evaluator.js';
import { expectLogits } from '../../he/testing/run.js';
import { loadDeployment, planOf } from '../../server/compiled/deployment.js';
import { collect, tinyDeployment } from '../../server/testing/deployment.js';
import { CLIENT_DOCUMENT } from './client-file.js';
import { ContentError, encodeContainer } from './container.js';
import { decodeDocument, encodeDocument } from './document.js';
import { EVALUATION_KEYS, openMessage, REQUEST, RESPONSE, SECRET_KEY, verify } from './messages.js';

const scratch = scratchFolders();
let spec, plan, client, evaluator, inputs, result, logits;

beforeAll(async () => {
  const deployment = await tinyDeployment(scratch());
  ({ spec, logits } = deployment);
  plan = planOf(await loadDeployment(deployment.server), chooseEngine(undefined));
  client = await Client.create(spec);
  evaluator = await createEvaluator(plan, plan.summary.engine);
  for (const step of spec.keySteps) evaluator.addKey(step, client.evaluationKey(step));
  inputs = client.encrypt([deployment.inputs[0]]);
  result = evaluator.run(inputs);
});

afterAll(() => {
  evaluator.close();
  client.close();
});

/** Whether the work was refused. Anything but a typed error is a fault. */
async function refused(work, type = CryptoGcnError) {
  try {
    await work();
    return false;
  } catch (error) {
    if (!(error instanceof type)) throw error;
    return true;
  }
}

/** Overwrites, cuts and insertions, mostly near an end, where the structure is. */
const edits = fc.array(
  fc.record({
    at: fc.oneof(fc.integer({ min: -120, max: 140 }), fc.nat()),
    removed: fc.constantFrom('as many', 'as many', 'as many', 0, 1, 1e9),
    bytes: fc.uint8Array({ minLength: 1, maxLength: 8 }),
  }),
  { minLength: 1, maxLength: 3 },
);

function edited(original, changes) {
  return changes.reduce((bytes, change) => {
    const at = (change.at + bytes.length) % bytes.length || 0;
    const removed = change.removed === 'as many' ? change.bytes.length : change.removed;
    return Buffer.concat([bytes.subarray(0, at), change.bytes, bytes.subarray(at + removed)]);
  }, original);
}

test('a message with any header is read or refused', async () => {
  const id = 'a'.repeat(32);
  const counts = fc.oneof(fc.integer({ min: -1, max: 3 }), fc.maxSafeInteger(), fc.double());
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(SECRET_KEY, EVALUATION_KEYS, REQUEST, RESPONSE),
      counts,
      fc.dictionary(fc.constantFrom('kind', 'model', 'key', 'request', 'clips', '__proto__'), fc.jsonValue(), {
        maxKeys: 1,
      }),
      fc.array(fc.uint8Array(), { maxLength: 3 }),
      fc.option(edits, { freq: 2 }),
      async (kind, clips, changes, records, damage) => {
        const header = { kind: kind.name, model: spec.model, key: id, request: id, clips, ...changes };
        const bytes = edited(await collect(encodeContainer(header, records)), damage ?? []);
        outcomes.add(await refused(async () => verify(await openMessage(kind, spec, [bytes], 'f')), ContentError));
      },
    ),
    { seed: 2, numRuns: 2000 },
  );
  expect(outcomes.size).toBe(2);
});

test('a client.json with any member replaced is read or refused', async () => {
  const values = fc.oneof(fc.jsonValue(), fc.integer({ min: -2, max: 5 }), fc.maxSafeInteger());
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat(), { minLength: 1, maxLength: 5 }), values, async (path, value) => {
      const replaced = (member, [step, ...rest]) => {
        const names = typeof member === 'object' && member !== null && step !== undefined ? Object.keys(member) : [];
        if (names.length === 0) return value;
        const name = names[step % names.length];
        return Object.assign(structuredClone(member), { [name]: replaced(member[name], rest) });
      };
      const stored = JSON.parse(encodeDocument(CLIENT_DOCUMENT, replaced(spec, path)));
      outcomes.add(await refused(() => decodeDocument(CLIENT_DOCUMENT, stored, 'f')));
    }),
    { seed: 3, numRuns: 400 },
  );
  expect(outcomes.size).toBe(2);
});

test.each(['key', 'input', 'result'])('an edited %s is used or refused, and harms nothing', async (target) => {
  const [step] = spec.keySteps;
  const stop = () => {
    throw new CryptoGcnError('loaded');
  };
  const [original, use] = {
    key: [
      client.evaluationKey(step),
      async (bytes) => {
        const fresh = await createEvaluator(plan, plan.summary.engine);
        try {
          fresh.addKey(step, bytes);
        } finally {
          fresh.close();
        }
      },
    ],
    input: [inputs[0], (bytes) => evaluator.run([bytes, ...inputs.slice(1)], stop)],
    result: [result, (bytes) => client.decrypt(bytes, 1)],
  }[target];
  let refusals = 0;
  await fc.assert(
    fc.asyncProperty(edits, async (changes) => {
      refusals += Number(await refused(() => use(edited(original, changes))));
    }),
    { seed: 4, numRuns: 50 },
  );
  expect(refusals).toBeGreaterThan(10);
  expectLogits([{ logits: client.decrypt(evaluator.run(inputs), 1)[0] }], [logits[0]]);
});
