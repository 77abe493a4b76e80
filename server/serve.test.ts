import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { get, request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { Client } from '../client/key-holder.js';
import { range } from '../common/arrays.js';
import { scratchFolders } from '../common/testing/folders.js';
import { expectLogits, needAddon } from '../he/testing/run.js';
import { EVALUATION_KEYS, encodeMessage } from '../protocol/files/messages.js';
import { serve } from './serve.js';
import { flipped, newClient, tinyDeployment } from './testing/deployment.js';
import { caller, childrenOf, eventually, needProc } from './testing/processes.js';

const scratch = scratchFolders();
const tokens = ['first-client-token-0123', 'second-client-token-0123'];
let deployment, alice, slow, bob, stranger;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch());
  // Keeps SEAL set up, for every client of this file.
  const warm = await Client.create(deployment.spec);
  alice = await newClient(deployment, scratch());
  bob = await newClient(deployment, scratch());
  slow = await newClient(deployment, scratch(), Array(60).fill(0));
  stranger = await newClient(await tinyDeployment(scratch(), { seed: 2 }), scratch());
  return () => warm.close();
});

async function start(options = {}) {
  const server = await serve({ server: deployment.server, port: 0, ...options });
  onTestFinished(server.close);
  return { ...server, ...caller(server.url, options.tokens?.[0]) };
}

const refusal = (status, code, message = /./) => ({
  status,
  body: { error: { code, message: expect.stringMatching(message) } },
});

const clientFiles = (store) =>
  readdirSync(store, { recursive: true }).filter((name) => /clients\/.*\/./.test(name) && !name.endsWith('.expiry'));

test('every bad upload is refused by its cause and leaves nothing, and the server goes on', async () => {
  const { call, submit, predictions, store } = await start();
  await call('POST', '/v1/keys', alice.bytes.keys);
  const padding = Buffer.alloc(30e6);
  for (const [path, kind, other] of [
    ['/v1/keys', 'keys', 'request'],
    ['/v1/jobs', 'request', 'keys'],
  ]) {
    const bytes = alice.bytes[kind];
    const cases = [
      [bytes.subarray(0, -40), refusal(400, 'invalid', /truncated/)],
      [flipped(bytes), refusal(400, 'invalid', /damaged: the checksum/)],
      [Buffer.concat([bytes, Buffer.of(0)]), refusal(413, 'oversized', /should end after/)],
      [Buffer.concat([bytes, padding]), refusal(413, 'oversized', /allows at most/)],
      [Readable.from([bytes, padding]), refusal(413, 'oversized', /should end after/)],
      [stranger.bytes[kind], refusal(409, 'wrong_model', /wrong model/)],
      [alice.bytes[other], refusal(400, 'invalid', /expected .*, got /)],
      ['{"a": 1}', refusal(400, 'invalid', /another kind of file/)],
      [undefined, refusal(400, 'invalid', /empty/)],
    ];
    for (const [body, expected] of cases) expect(await call('POST', path, body)).toMatchObject(expected);
  }
  expect(await call('POST', '/v1/jobs', bob.bytes.request)).toMatchObject(refusal(409, 'keys_missing', /wrong key/));
  expect(await call('GET', '/v1/jobs/..%2Fstore')).toMatchObject(refusal(400, 'invalid', /hexadecimal/));
  expect(await call('GET', '/v1/jobs/%zz')).toMatchObject(refusal(400, 'invalid'));
  expect(await call('GET', '/v2')).toMatchObject(refusal(404, 'not_found'));
  expect(clientFiles(store)).toEqual([expect.stringContaining(`${alice.key}.keys`)]);
  expectLogits(await predictions(await submit(alice.bytes.request), alice), deployment.logits);
});

test('an upload that is cut off gives back its place in the queue and its part of the quota', async () => {
  const quotaBytes = alice.bytes.keys.length + 1.5 * alice.bytes.request.length;
  const { url, call, submit, store } = await start({ maxQueue: 1, quotaBytes });
  await call('POST', '/v1/keys', alice.bytes.keys);
  const headers = { 'content-length': alice.bytes.request.length };
  const upload = httpRequest(`${url}/v1/jobs`, { method: 'POST', headers }).on('error', () => undefined);
  upload.write(alice.bytes.request.subarray(0, 5000));
  await eventually(() => expect(clientFiles(store)).toHaveLength(2));
  expect((await call('POST', '/v1/jobs', alice.bytes.request)).status).toBe(429);
  upload.destroy();
  await eventually(() => expect(clientFiles(store)).toHaveLength(1));
  await eventually(() => submit(alice.bytes.request));
});

test('whole files of the wrong SEAL objects fail their job alone, and good keys can replace them', async () => {
  const { call, submit, reaches, job, predictions, store } = await start();
  const { model, keySteps } = deployment.spec;
  const junk = encodeMessage(
    EVALUATION_KEYS,
    { model, key: alice.key },
    keySteps.map(() => Buffer.alloc(100)),
  );
  expect((await call('POST', '/v1/keys', Readable.from(junk))).status).toBe(201);
  const id = await submit(alice.bytes.request);
  await reaches(id, 'failed');
  const { message } = (await job(id)).error;
  expect(message).toMatch(/\.keys: the .* expected \d+ bytes, got 100/);
  expect(message).not.toContain(store);
  expect(await call('GET', `/v1/jobs/${id}/result`)).toMatchObject(refusal(409, 'not_done', /failed/));
  await call('POST', '/v1/keys', alice.bytes.keys);
  expectLogits(await predictions(await submit(alice.bytes.request), alice), deployment.logits);
});

test("a client needs its token, and can neither see nor use another's keys or jobs", async () => {
  const { url, call, submit, job } = await start({ tokens });
  await call('POST', '/v1/keys', alice.bytes.keys);
  const id = await submit(alice.bytes.request);
  const owned = [
    ['GET', `/v1/jobs/${id}`],
    ['GET', `/v1/jobs/${id}/result`],
    ['DELETE', `/v1/jobs/${id}`],
    ['DELETE', `/v1/keys/${alice.key}`],
  ];
  const general = [
    ['GET', '/v1/client.json'],
    ['GET', '/metrics'],
    ['GET', '/v1/keys'],
    ['POST', '/v1/keys'],
    ['POST', '/v1/jobs'],
  ];
  for (const token of [undefined, tokens[0].slice(0, -1)]) {
    for (const route of [...owned, ...general]) {
      expect(await caller(url, token).call(...route)).toMatchObject(refusal(401, 'unauthorized'));
    }
  }
  expect((await caller(url).call('GET', '/health')).body).toMatchObject({ status: 'ok', insecure: false });
  const other = caller(url, tokens[1]);
  for (const route of owned) expect(await other.call(...route)).toMatchObject(refusal(404, 'not_found'));
  expect(await other.call('POST', '/v1/jobs', alice.bytes.request)).toMatchObject(refusal(409, 'keys_missing'));
  expect((await other.call('GET', '/v1/keys')).body).toEqual({ keys: [] });
  expect((await call('GET', '/v1/keys')).body.keys).toMatchObject([{ key: alice.key, bytes: alice.bytes.keys.length }]);
  expect(await job(id)).toMatchObject({ id, clips: 3 });
});

test('without tokens it listens on loopback only, and answers to no other name', async () => {
  await expect(serve({ server: 'never-read', host: '0.0.0.0' })).rejects.toThrow(/tokens are required/);
  const { url } = await start();
  const [response] = await once(get(`${url}/v1/client.json`, { headers: { host: 'example.org' } }), 'response');
  expect(response.resume().statusCode).toBe(403);
  await expect(start({ port: Number(new URL(url).port) })).rejects.toThrow(/port is in use/);
});

test('a full queue answers 429, and a job can be cancelled while it waits or runs', async () => {
  const notices = [];
  const { call, submit, job, predictions, store } = await start({
    maxQueue: 2,
    onNotice: (text) => notices.push(text),
  });
  for (const { bytes } of [alice, slow]) await call('POST', '/v1/keys', bytes.keys);
  const [running, waiting] = [await submit(slow.bytes.request), await submit(alice.bytes.request)];
  const full = await call('POST', '/v1/jobs', alice.bytes.request);
  expect(full).toMatchObject(refusal(429, 'queue_full'));
  expect(Number(full.headers.get('retry-after'))).toBeGreaterThanOrEqual(1);
  expect(await call('GET', `/v1/jobs/${waiting}/result`)).toMatchObject(refusal(409, 'not_done', /queued/));
  expect((await call('DELETE', `/v1/jobs/${waiting}`)).status).toBe(204);
  const next = await submit(alice.bytes.request);
  await eventually(async () => expect((await job(running)).progress).toBeGreaterThan(0));
  expect((await call('DELETE', `/v1/jobs/${running}`)).status).toBe(204);
  expectLogits(await predictions(next, alice), deployment.logits);
  expect(notices).toContain(`job ${running.slice(0, 8)} cancelled`);
  expect(clientFiles(store).join()).not.toMatch(new RegExp(`${running}|${waiting}`));
});

test('a crash of the evaluating process costs neither the server nor the job', async (context) => {
  needProc(context);
  needAddon(context);
  const earlier = childrenOf(process.pid);
  const notices = [];
  const { call, submit, job, reaches } = await start({ onNotice: (text) => notices.push(text) });
  await call('POST', '/v1/keys', slow.bytes.keys);
  const id = await submit(slow.bytes.request);
  await eventually(async () => expect((await job(id)).progress).toBeGreaterThan(0));
  process.kill(
    childrenOf(process.pid).find((pid) => !earlier.includes(pid)),
    'SIGKILL',
  );
  await reaches(id, 'done');
  expect(notices[0]).toMatch(/attempt 1 of 3: .* SIGKILL/);
});

test('keys and jobs have a quota and a size, and deleting makes room', async () => {
  const { call } = await start({ quotaBytes: 1.5 * alice.bytes.keys.length, maxClips: 2 });
  for (const _ of range(2)) expect((await call('POST', '/v1/keys', alice.bytes.keys)).status).toBe(201);
  expect(await call('POST', '/v1/keys', bob.bytes.keys)).toMatchObject(refusal(413, 'quota_exceeded'));
  expect(await call('POST', '/v1/jobs', alice.bytes.request)).toMatchObject(refusal(413, 'oversized', /at most 2/));
  expect((await call('DELETE', `/v1/keys/${alice.key}`)).status).toBe(204);
  expect((await call('POST', '/v1/keys', bob.bytes.keys)).status).toBe(201);
});

test('keys and results expire, but not from under a job', async () => {
  const { call, submit, reaches, store } = await start({ keySeconds: 0.5, resultSeconds: 1 });
  await call('POST', '/v1/keys', alice.bytes.keys);
  const id = await submit(alice.bytes.request);
  await reaches(id, 'done');
  await eventually(() => expect(clientFiles(store)).toEqual([]));
  expect(await call('GET', `/v1/jobs/${id}`)).toMatchObject(refusal(404, 'not_found', /expired/));
});

test('with a store, a restart takes up unfinished jobs; without, it leaves nothing behind', async () => {
  const store = join(scratch(), 'store');
  const first = await start({ store });
  await first.call('POST', '/v1/keys', alice.bytes.keys);
  const ids = [await first.submit(alice.bytes.request), await first.submit(alice.bytes.request)];
  await first.close();
  expect(clientFiles(store).filter((name) => name.endsWith('.request'))).toHaveLength(2);
  const second = await start({ store });
  for (const id of ids) expectLogits(await second.predictions(id, alice), deployment.logits);
  const temporary = await start();
  await temporary.close();
  expect(existsSync(temporary.store)).toBe(false);
});

test('it describes its routes, and counts what it does', async () => {
  const { call } = await start();
  const { openapi, paths } = (await call('GET', '/openapi.json')).body;
  expect(openapi).toMatch(/^3\./);
  expect(Object.keys(paths).sort()).toEqual([
    ...['/health', '/metrics', '/openapi.json', '/v1/client.json'],
    ...['/v1/jobs', '/v1/jobs/{id}', '/v1/jobs/{id}/result', '/v1/keys', '/v1/keys/{key}', '/v1/sample'],
  ]);
  expect(paths['/v1/jobs'].post.requestBody.content['application/octet-stream'].schema.format).toBe('binary');
  expect(paths['/v1/jobs/{id}/result'].get.responses[200].content).toHaveProperty(['application/octet-stream']);
  await call('POST', '/v1/keys', alice.bytes.keys);
  const metrics = (await call('GET', '/metrics')).body.toString();
  expect(metrics).toContain(`cryptogcn_stored_bytes{kind="keys"} ${alice.bytes.keys.length}\n`);
  expect(metrics).toContain('_count{method="POST",route="/v1/keys",status="201"} 1\n');
  expect(metrics).toContain('cryptogcn_queue_length 0\n');
});
