/** Every kind of file that release 0.1.0 wrote (see write-fixtures.mjs) opens, and does its job. */
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { Client } from '../../client/key-holder.js';
import { maxAbs, maxDifference } from '../../common/arrays.js';
import { packageRoot } from '../../common/package.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits } from '../../he/testing/run.js';
import { correlation } from '../../he/testing/wire.js';
import { loadConfig, loadModel, openDataset, predict, prune, train } from '../../index.js';
import { CLIENT_DOCUMENT } from '../../protocol/files/client-file.js';
import { readDocument, readMessage } from '../../protocol/files/disk.js';
import { RESPONSE, SECRET_KEY } from '../../protocol/files/messages.js';
import { logitSlots } from '../../protocol/packing.js';
import { writeReport } from '../../report/report.js';
import { infer } from '../../server/compiled/infer.js';
import { keygen } from '../client/keys.js';
import { decrypt, encrypt } from '../client/requests.js';

const scratch = scratchFolders();
const folder = scratch();
cpSync(join(packageRoot, 'run', 'release', 'fixtures', '0.1.0'), folder, { recursive: true });
const at = (name) => join(folder, name);
const json = (name) => JSON.parse(readFileSync(at(name), 'utf8'));
const released = json('decrypted.json').predictions;
const client = at('compiled/client.json');
const server = at('compiled/server');
const expectReleased = ({ predictions }, tolerance = 0.05) => {
  expect(predictions.map(({ id }) => id)).toEqual(released.map(({ id }) => id));
  expectLogits(
    predictions,
    released.map(({ logits }) => logits),
    { tolerance },
  );
};
let dataset;

beforeAll(async () => {
  dataset = await openDataset(at('clips.csv'));
});

async function answer(keys, request, engine?) {
  const out = join(scratch(), 'response.bin');
  await infer({ server, evaluationKeys: join(keys, 'evaluation.keys'), request, out, engine });
  return out;
}

test('its model gives its logits', async () => {
  expectReleased(await predict({ model: await loadModel(at('pruned/model.safetensors')), dataset }));
});

test('its response decrypts without --insecure, with a note on its 109 bits', async () => {
  const onNotice = vi.fn();
  const result = await decrypt({ client, keys: at('keys'), response: at('response.bin'), onNotice });
  expectReleased(result, 0.005);
  expect(result).toMatchObject({ securityBits: 128, insecure: false });
  expect(onNotice).toHaveBeenCalledWith(expect.stringMatching(/109 bits .* guidelines of 2024 allow 106/));
});

test.for([undefined, 'seal'])('its server answers its request with its keys, on the engine %s', async (engine) => {
  const response = await answer(at('keys'), at('request.bin'), engine);
  expectReleased(await decrypt({ client, keys: at('keys'), response }));
});

test('its client.json serves new keys, and its keys a new request', async () => {
  const fresh = scratch();
  await keygen({ client, out: fresh });
  for (const keys of [fresh, at('keys')]) {
    const request = join(scratch(), 'request.bin');
    await encrypt({ client, keys, dataset, out: request });
    expectReleased(await decrypt({ client, keys, response: await answer(keys, request) }));
  }
});

test('the spare slots of its server, which it left the same every time, are drowned', async () => {
  const spec = await readDocument(CLIENT_DOCUMENT, client);
  const first = (kind, path) => readMessage(kind, spec, path, async ({ records }) => (await records.next()).value);
  const holder = await Client.create(spec, await first(SECRET_KEY, at('keys/secret.key')));
  const used = logitSlots(spec.packing.output, spec.parameters.ringDegree / 2).flat();
  const spare = async (response) =>
    holder.decryptSlots(await first(RESPONSE, response), spec.outputLevel).filter((_, slot) => !used.includes(slot));
  const theirs = await spare(at('response.bin'));
  const [ours, again] = [
    await spare(await answer(at('keys'), at('request.bin'))),
    await spare(await answer(at('keys'), at('request.bin'))),
  ];
  holder.close();
  expect(Math.abs(correlation(ours, again))).toBeLessThan(0.15);
  expect(maxDifference(ours, again)).toBeGreaterThan(10 * maxAbs(theirs));
  expect(maxAbs(ours)).toBeLessThan(0.6 * spec.tolerance);
});

test('its stopped training goes on, and its finished runs are known as finished', async () => {
  const model = await loadModel(at('trained/model.safetensors'));
  const common = { dataset, split: 'all', resume: true };
  const options = { ...common, graph: model.graph, config: await loadConfig(at('config.json')) };
  const onNotice = vi.fn();
  const resumed = await train({ ...options, out: at('stopped'), onNotice });
  expect(onNotice).toHaveBeenCalledWith(expect.stringMatching(/after epoch 2/));
  const theirs = json('trained/manifest.json');
  expect(resumed.curves.at(-1).loss).toBeCloseTo(theirs.curves.at(-1).loss, 3);
  expect(await train({ ...options, out: at('trained') })).toMatchObject(theirs);
  const search = { ...common, model, epochs: 1, maxAccuracyLoss: 100, out: at('pruned') };
  const models = ({ candidates }) => candidates.map(({ fingerprint }) => fingerprint);
  expect(models(await prune(search))).toEqual(models(json('pruned/manifest.json')));
});

test('its manifests make a report', async () => {
  const onNotice = vi.fn();
  const out = join(scratch(), 'report.html');
  await writeReport({ manifests: ['trained', 'pruned', 'evaluation.json'].map(at), out, onNotice });
  expect(onNotice).not.toHaveBeenCalled();
  expect(readFileSync(out, 'utf8')).toMatch(/reach/);
});
