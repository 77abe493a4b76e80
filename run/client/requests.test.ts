import { copyFileSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { Client } from '../../client/key-holder.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits } from '../../he/testing/run.js';
import { CLIENT_DOCUMENT } from '../../protocol/files/client-file.js';
import { writeDocument } from '../../protocol/files/disk.js';
import { findPrimes } from '../../protocol/parameters.js';
import { infer } from '../../server/compiled/infer.js';
import { datasetOf, flipped, newClient, tinyDeployment } from '../../server/testing/deployment.js';
import { keygen } from './keys.js';
import { decrypt, encrypt } from './requests.js';

const scratch = scratchFolders();
const newPath = () => join(scratch(), 'file');
let deployment, alice, bob, stranger, response;

async function answer(request, evaluationKeys = alice.evaluationKeys) {
  return (await infer({ server: deployment.server, evaluationKeys, request, out: newPath() })).out;
}

beforeAll(async () => {
  deployment = await tinyDeployment(scratch(), { batch: 2, clips: 5 });
  // Keeps SEAL set up, for every call of this file.
  const warm = await Client.create(deployment.spec);
  alice = await newClient(deployment, scratch());
  bob = await newClient(deployment, scratch());
  stranger = await newClient(await tinyDeployment(scratch(), { seed: 2 }), scratch());
  response = await answer(alice.request);
  return () => warm.close();
});

test("clips' names stay with the client, and without them the clips are numbered", async () => {
  expect(deployment.plan.clipsPerPass).toBe(2);
  expect(alice.bytes.request.includes('patient')).toBe(false);
  const named = await decrypt({ ...alice, response });
  expectLogits(named.predictions, deployment.logits);
  expect(named.predictions.map(({ id }) => id)).toEqual(deployment.dataset.clips.map(({ id }) => id));
  const keys = scratch();
  copyFileSync(join(alice.keys, 'secret.key'), join(keys, 'secret.key'));
  const numbered = await decrypt({ ...alice, keys, response });
  expect(numbered.predictions).toEqual(named.predictions.map((prediction, clip) => ({ ...prediction, id: `${clip}` })));
});

test('an absurd clip has a stand-in, an overflow spoils only its own pass, and logits are rounded', async () => {
  const inputs = deployment.inputs.map((values, clip) => values.map((value) => value * ([1e12, 1, 1e4][clip] ?? 1)));
  const { out, clips, bytes } = await encrypt({
    ...alice,
    dataset: datasetOf(deployment.spec, inputs),
    out: newPath(),
  });
  expect([clips, bytes]).toEqual([5, alice.bytes.request.length]);
  const { predictions } = await decrypt({ ...alice, response: await answer(out) });
  expect(predictions[0]).toEqual({ id: 'patient-0', error: expect.stringMatching(/far outside/) });
  expect(predictions[2].error).toMatch(/overflow/);
  expect(predictions[3].error).toMatch(/spoiled .* "cryptogcn query"/);
  expectLogits([predictions[1], predictions[4]], [deployment.logits[1], deployment.logits[4]]);
  expect(predictions[4].logits.filter((logit) => !Number.isInteger(512 * logit))).toEqual([]);
});

test('a damaged file is named, with the cause', async () => {
  const secret = join(alice.keys, 'secret.key');
  const uses = [
    [alice.request, (path) => answer(path)],
    [alice.evaluationKeys, (path) => answer(alice.request, path)],
    [response, (path) => decrypt({ ...alice, response: path })],
    [secret, (path) => decrypt({ ...alice, keys: join(path, '..'), response })],
  ];
  for (const [original, use] of uses) {
    const bytes = readFileSync(original);
    const path = join(scratch(), 'secret.key');
    await expect(use(path)).rejects.toThrow(`${path}: no such file`);
    for (const [content, cause] of [
      [bytes.subarray(0, -100), /truncated/],
      [flipped(bytes), /damaged/],
      [Buffer.concat([bytes, bytes]), /oversized/],
      [readFileSync(original === secret ? response : secret), /expected .*, got a /],
    ]) {
      writeFileSync(path, content);
      await expect(use(path)).rejects.toSatisfy(({ message }) => message.startsWith(path) && cause.test(message));
    }
  }
});

test('a mix-up of keys or models is named', async () => {
  await expect(answer(bob.request)).rejects.toThrow(`${bob.request}: wrong key`);
  await expect(decrypt({ ...bob, response })).rejects.toThrow(`${response}: wrong key`);
  await expect(answer(stranger.request)).rejects.toThrow(`${stranger.request}: wrong model`);
  await expect(answer(alice.request, stranger.evaluationKeys)).rejects.toThrow('evaluation.keys: wrong model');
  await expect(decrypt({ ...stranger, response })).rejects.toThrow(`${response}: wrong model`);
  await expect(decrypt({ ...alice, keys: stranger.keys, response })).rejects.toThrow('secret.key: wrong model');
});

test('the secret key is private and outlives everything; its evaluation keys can be made again', async () => {
  const { client, keys, evaluationKeys, request } = bob;
  const secret = join(keys, 'secret.key');
  const before = readFileSync(secret);
  expect(statSync(secret).mode & 0o777).toBe(0o600);
  await expect(keygen({ client, out: keys, force: true })).rejects.toThrow(/never replaced/);
  await expect(encrypt({ ...bob, dataset: deployment.dataset, out: secret, force: true })).rejects.toThrow(
    /never replaced/,
  );
  await expect(encrypt({ ...bob, dataset: deployment.dataset, out: request })).rejects.toThrow(/already exists/);
  await expect(infer({ ...bob, server: deployment.server, out: response })).rejects.toThrow(/already exists/);
  rmSync(evaluationKeys);
  await keygen({ client, out: keys });
  expect(readFileSync(secret).equals(before)).toBe(true);
  expectLogits(
    (await decrypt({ ...bob, response: await answer(request, evaluationKeys) })).predictions,
    deployment.logits,
  );
});

test('the client works out the security itself, and refuses too little unless told', async () => {
  const { spec } = deployment;
  const parameters = findPrimes({ ringDegree: 4096, primes: [2 ** 50, 2 ** 50, 2 ** 50], specialPrime: 2 ** 50 });
  const [client, out] = [newPath(), newPath()];
  await writeDocument(CLIENT_DOCUMENT, client, {
    ...spec,
    parameters,
    keySteps: [0],
    keyLevels: [1],
    outputLevel: 1,
    outputScale: 2 ** 20,
    securityBits: 128,
  });
  await expect(keygen({ client, out })).rejects.toThrow(/INSECURE: .* about \d+-bit security .* Pass --insecure/);
  expect(existsSync(out)).toBe(false);
  const notices = [];
  const made = await keygen({ client, out, insecure: true, onNotice: (text) => notices.push(text) });
  expect(made).toMatchObject({ insecure: true, warning: notices[0] });
  await expect(encrypt({ client, keys: out, dataset: deployment.dataset, out: newPath() })).rejects.toThrow(/INSECURE/);
});
