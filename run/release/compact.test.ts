/**
 * Release 0.2.0 compiled the model in fixtures/0.1.0/pruned with `--tolerance 0.05`, and ran keygen, encrypt, infer and
 * decrypt on its first two clips. Its files are of format version 2: compact, with a periodic result, and not short.
 */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits } from '../../he/testing/run.js';
import { loadModel } from '../../model/model.js';
import { compile } from '../../server/compiled/deployment.js';
import { infer } from '../../server/compiled/infer.js';
import { decrypt } from '../client/requests.js';

const scratch = scratchFolders();
const at = (name) => join(packageRoot, 'run', 'release', 'fixtures', '0.2.0', name);
const json = (path) => JSON.parse(readFileSync(path, 'utf8'));
const released = json(at('decrypted.json')).predictions.map(({ logits }) => logits);
const decrypted = async (response) =>
  (await decrypt({ client: at('compiled/client.json'), keys: at('keys'), response })).predictions;

test('its response decrypts, and its server answers its request with one of the same size', async () => {
  expectLogits(await decrypted(at('response.bin')), released, { tolerance: 0.005 });
  const files = { server: at('compiled'), evaluationKeys: at('keys/evaluation.keys'), request: at('request.bin') };
  const { out, bytes } = await infer({ ...files, out: join(scratch(), 'response.bin') });
  expect(bytes).toBe(readFileSync(at('response.bin')).length);
  expectLogits(await decrypted(out), released, { tolerance: 0.05 });
});

test('compile can still write its format, for a model that its clients can follow', async () => {
  const model = await loadModel(at('compiled/server/model.safetensors'));
  const { client, server } = await compile({ model, tolerance: 0.05, formatVersion: 2, out: scratch() });
  expect([client, join(server, 'server.json')].map((path) => json(path).formatVersion)).toEqual([2, 2]);
  expect(Object.keys(json(client)).sort()).toEqual(Object.keys(json(at('compiled/client.json'))).sort());
  const falls = { model: await loadModel('falls'), formatVersion: 2, out: scratch() };
  await expect(compile(falls)).rejects.toThrow(/needs format version 3.*Leave out --format-version/);
});
