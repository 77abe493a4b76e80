import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { Client } from '../../client/key-holder.js';
import { MAX_REACTIONS } from '../../client/renewal.js';
import { range } from '../../common/arrays.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits } from '../../he/testing/run.js';
import { serve } from '../../server/serve.js';
import { datasetOf, tinyDeployment } from '../../server/testing/deployment.js';
import { caller, eventually, freePort, listen } from '../../server/testing/processes.js';
import { connect } from './index.js';
import { query } from './query.js';
import { nested } from './testing/clips.js';
import { isSubmission, refusal, startRelay } from './testing/relay.js';

const scratch = scratchFolders();
const keys = scratch();
let deployment, shared;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch(), { batch: 2, clips: 4 });
  shared = await serve({ server: deployment.server, port: 0 });
  // Keeps SEAL set up, for every query of this file.
  const warm = await Client.create(deployment.spec);
  return async () => {
    warm.close();
    await shared.close();
  };
});

async function start(options = {}) {
  const server = await serve({ server: deployment.server, port: 0, ...options });
  onTestFinished(server.close);
  return server;
}

const ask = (url, options = {}) => query({ url, keys, dataset: deployment.dataset, ...options });
const storedJobs = (store) => readdirSync(store, { recursive: true }).filter((name) => name.endsWith('.job'));

/** The clips, some of them multiplied: 1e4 overflows on the server, and 1e12 cannot be encrypted. */
const scaled = (factors) =>
  datasetOf(
    deployment.spec,
    deployment.inputs.map((values, clip) => values.map((value) => value * (factors[clip] ?? 1))),
  );

test('keys go up once, and again when the server has dropped them, even under an open client', async () => {
  const { url, calls } = await startRelay(shared.url);
  const { call } = caller(shared.url);
  const first = await ask(url, { client: deployment.client });
  expectLogits(first.predictions, deployment.logits);
  const client = await connect(url, { keys });
  expect([first.uploadedKeys, client.uploadedKeys]).toEqual([true, false]);
  await call('DELETE', `/v1/keys/${(await call('GET', '/v1/keys')).body.keys[0].key}`);
  const clips = deployment.inputs.map((values) => nested(client.input, values));
  expectLogits(await client.classify(clips), deployment.logits);
  await client.close();
  expect(calls.filter(({ method, path }) => method === 'POST' && path === '/v1/keys')).toHaveLength(2);
  expect(storedJobs(shared.store)).toEqual([]);
  await expect(client.classify(clips)).rejects.toThrow('the client is closed');
});

test('the server sees the same of clips that cannot be encrypted, and without isolation of ones that overflow', async () => {
  const seen = async (options) => {
    const { url, jobs } = await startRelay(shared.url);
    const { predictions } = await ask(url, options);
    return { predictions, jobs: jobs().map(({ request, ...visible }) => visible) };
  };
  const plain = await seen({});
  const absurd = await seen({ dataset: scaled([1e12, Number.NaN, 1, 1e12]) });
  const overflowing = await seen({ dataset: scaled([1e4]), isolate: false });
  expect(plain.jobs).toHaveLength(2);
  expect([absurd.jobs, overflowing.jobs]).toEqual([plain.jobs, plain.jobs]);
  expect(absurd.predictions.toSpliced(2, 1).map(({ error }) => error)).toEqual(
    range(3).map(() => expect.stringMatching(/far outside/)),
  );
  expectLogits([absurd.predictions[2]], [deployment.logits[2]]);
  expect(overflowing.predictions.map(({ error }) => error !== undefined)).toEqual([true, true, false, false]);
  const logits = plain.predictions.flatMap(({ logits }) => logits);
  expect(logits.filter((logit) => !Number.isInteger(512 * logit))).toEqual([]);
});

test('an overflow costs one clip; after a few, counted across queries, new keys are used and the old are kept', async () => {
  const { url, jobs } = await startRelay(shared.url);
  const notices = [];
  const own = { keys: scratch(), dataset: scaled([1, 1e4]), clips: [0, 1], onNotice: (text) => notices.push(text) };
  let secret;
  for (const _ of range(MAX_REACTIONS)) {
    const { predictions } = await ask(url, own);
    expect(predictions[1]).toEqual({ id: 'patient-1', error: expect.stringMatching(/overflow/) });
    expectLogits([predictions[0]], [deployment.logits[0]]);
    secret ??= readFileSync(join(own.keys, 'secret.key'));
  }
  await ask(url, { ...own, clips: [0] });
  const [old, renewed] = new Set(jobs().map(({ key }) => key));
  // Each query is a pass and its two parts. The last parts, and the query after them, have the new keys.
  expect(jobs().findIndex(({ key }) => key !== old)).toBe(3 * MAX_REACTIONS - 2);
  expect(jobs().at(-1).key).toBe(renewed);
  expect(notices).toEqual([expect.stringMatching(/new keys are made/)]);
  expect(readFileSync(join(own.keys, 'secret.key')).equals(secret)).toBe(true);
  expect((await caller(shared.url).call('GET', '/v1/keys')).body.keys.map(({ key }) => key)).not.toContain(old);
});

test('a failed job costs its own clips, and the same query again does only those that have no answer', async () => {
  let room = 1;
  const full = refusal(507, 'store_full', 'the store is full');
  const { url, jobs } = await startRelay(shared.url, (call) => isSubmission(call) && room-- <= 0 && full);
  const broken = await ask(url, { parallel: 1 });
  expectLogits(broken.predictions.slice(0, 2), deployment.logits.slice(0, 2));
  expect(broken.unfinished).toBe(2);
  expect(broken.predictions[3]).toEqual({ id: 'patient-3', error: expect.stringMatching(/is full/), unfinished: true });
  await expect(ask(url, { dataset: scaled([0.5, 0.5]) })).rejects.toThrow('the store is full');

  room = 1;
  const whole = await ask(url);
  expectLogits(whole.predictions, deployment.logits);
  expect(whole).toMatchObject({ resumed: 2 });
  expect(jobs()).toHaveLength(5);
  expect(readdirSync(join(keys, 'unfinished'))).toEqual([]);
});

test('an abort cancels its jobs, and keeps its answers', async () => {
  const abort = new AbortController();
  const onProgress = ({ task, done }) => task.startsWith('evaluating') && done >= 1 && abort.abort(new Error('enough'));
  await expect(ask(shared.url, { signal: abort.signal, parallel: 1, onProgress })).rejects.toThrow('enough');
  expect(storedJobs(shared.store)).toEqual([]);
  expect(await ask(shared.url)).toMatchObject({ resumed: 2 });
});

test('it polls a server that does not wait, and says when there is no worker', async () => {
  const queued = { id: 'a'.repeat(32), state: 'queued', progress: 0, clips: 1, workers: 0 };
  const earlier = await startRelay(shared.url, (call) => void Object.assign(call, { path: call.path.split('?')[0] }));
  expectLogits((await ask(earlier.url, { clips: [0] })).predictions, [deployment.logits[0]]);
  expect(earlier.calls.at(-1).method).toBe('DELETE');

  const idle = await startRelay(shared.url, ({ path }) => path.startsWith('/v1/jobs') && { status: 202, json: queued });
  const abort = new AbortController();
  const onNotice = (text) => abort.abort(new Error(text));
  await expect(ask(idle.url, { clips: [0], signal: abort.signal, onNotice })).rejects.toThrow(/has no worker/);
  expect(idle.calls.at(-1)).toMatchObject({ method: 'DELETE', path: `/v1/jobs/${queued.id}` });
});

test('it waits out a full queue, and a restart that forgets its keys and jobs', async () => {
  const options = { port: await freePort(), maxQueue: 1 };
  const { url, close } = await start(options);
  const notices = [];
  const asking = ask(url, { onNotice: (text) => notices.push(text) });
  await eventually(() => expect(notices.join()).toMatch(/queue is full/));
  await close();
  await start(options);
  expectLogits((await asking).predictions, deployment.logits);
});

test('https goes through HTTPS_PROXY, unless NO_PROXY names the host', async () => {
  const tunnels = [];
  const proxy = createServer().on('connect', ({ url, headers }, socket) => {
    tunnels.push([url, headers['proxy-authorization']]);
    socket.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
  });
  const target = `127.0.0.1:${await freePort()}`;
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv('https_proxy', '').stubEnv('no_proxy', '').stubEnv('NO_PROXY', '');
  vi.stubEnv('HTTPS_PROXY', `http://me:wrong@127.0.0.1:${await listen(proxy)}`);
  await expect(ask(`https://${target}`)).rejects.toThrow(/proxy http:\/\/127.* of HTTPS_PROXY: .* a password/);
  vi.stubEnv('NO_PROXY', '127.0.0.1');
  await expect(ask(`https://${target}`)).rejects.toThrow(/nothing listens there/);
  expect(tunnels).toEqual([[target, `Basic ${btoa('me:wrong')}`]]);
});

test('what stops a query is named', async () => {
  const { url } = await start({ tokens: ['right'], quotaBytes: 1000 });
  const other = await tinyDeployment(scratch(), { seed: 2 });
  await expect(ask('localhost:8080')).rejects.toThrow(/expected a URL/);
  await expect(ask(`http://127.0.0.1:${await freePort()}`)).rejects.toThrow(/nothing listens there/);
  await expect(ask(url)).rejects.toThrow(/needs a bearer token; give --token-file/);
  await expect(connect(url)).rejects.toThrow(/needs a bearer token; give it as the option "token"/);
  await expect(ask(url, { token: 'right\n' })).rejects.toThrow(/line break/);
  await expect(ask(url, { token: 'right', client: other.client })).rejects.toThrow(/wrong model/);
  await expect(ask(url, { token: 'right' })).rejects.toThrow(/exceed your quota of 1 kB/);
});
