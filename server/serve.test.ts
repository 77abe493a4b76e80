import { existsSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { range, sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { scratchFolders } from '../common/testing/folders.js';
import { evaluationSecondsIn } from '../protocol/api.js';
import { flipped, tinyDeployment } from './testing/deployment.js';
import { caller, eventually } from './testing/processes.js';
import { clientFiles, refusal, standInClient, standInEvaluations, startServer } from './testing/stand-ins.js';
import { Quota } from './uploads.js';

const scratch = scratchFolders();
const tokens = ['first-client-token-0123', 'second-client-token-0123'];
let deployment, alice, bob, quick, stranger, evaluations;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch());
  [alice, bob] = [await standInClient(deployment), await standInClient(deployment)];
  // A job of one pass is held in memory while it is waited for.
  quick = await standInClient(deployment, { clips: 1 });
  stranger = await standInClient({ spec: { ...deployment.spec, model: '0'.repeat(32) } });
});

beforeEach(() => {
  evaluations = standInEvaluations(deployment);
});

const start = (options?) => startServer(deployment, options);

test('every bad upload is refused by its cause and leaves nothing, and the server goes on', async () => {
  const { call, submit, result, store } = await start();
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
  expect(await result(await submit(alice.bytes.request))).toEqual(alice.bytes.response);
});

test('an upload that is cut off gives back its place in the queue and its part of the quota', async () => {
  const quotaBytes = alice.bytes.keys.length + 1.5 * alice.bytes.request.length;
  const { url, call, submit, store } = await start({ maxQueue: 1, quotaBytes });
  await call('POST', '/v1/keys', alice.bytes.keys);
  const keep = vi.spyOn(Quota.prototype, 'keep');
  const headers = { 'content-length': alice.bytes.request.length };
  const upload = httpRequest(`${url}/v1/jobs`, { method: 'POST', headers }).on('error', () => undefined);
  upload.write(alice.bytes.request.subarray(0, -100));
  await eventually(() => expect(keep).toHaveBeenCalled());
  expect((await call('POST', '/v1/jobs', alice.bytes.request)).status).toBe(429);
  upload.destroy();
  expect(clientFiles(store)).toHaveLength(1);
  await eventually(() => submit(alice.bytes.request));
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

test('a job that is waited for is answered in one round trip, and leaves nothing', async () => {
  const { call, store } = await start();
  await call('POST', '/v1/keys', alice.bytes.keys);
  const { status, headers, body } = await call('POST', '/v1/jobs?wait=1000', alice.bytes.request);
  expect({ status, body }).toEqual({ status: 200, body: alice.bytes.response });
  expect(evaluationSecondsIn(headers.get('server-timing'))).toBe(0.25);
  expect(clientFiles(store)).toHaveLength(1);
  expect(await call('POST', '/v1/jobs?wait=soon', alice.bytes.request)).toMatchObject(refusal(400, 'invalid', /wait/));
});

test.for(['long', 'quick'])(
  'a %s job that outlasts the wait is accepted, and cancelled if its client hangs up',
  async (kind) => {
    const { bytes } = kind === 'long' ? alice : quick;
    const { url, call, result, store } = await start();
    await call('POST', '/v1/keys', bytes.keys);
    const release = evaluations.hold();
    const { status, headers, body } = await call('POST', '/v1/jobs?wait=0.05', bytes.request);
    expect({ status, state: body.state }).toEqual({ status: 202, state: 'running' });
    const followed = new URL(headers.get('location'), 'https://example.org/prefix/v1/jobs?wait=0.05');
    expect(followed.href).toBe(`https://example.org/prefix/v1/jobs/${body.id}`);

    const queueLength = async () => (await call('GET', '/health')).body.queueLength;
    const leaving = httpRequest(`${url}/v1/jobs?wait=30`, { method: 'POST' }).on('error', () => undefined);
    leaving.end(bytes.request);
    await eventually(async () => expect(await queueLength()).toBe(2));
    leaving.destroy();
    await eventually(async () => expect(await queueLength()).toBe(1));

    const waiting = call('GET', `/v1/jobs/${body.id}?wait=30`);
    expect((await call('GET', `/v1/jobs/${body.id}?wait=0.05`)).body.state).toBe('running');
    release();
    expect((await waiting).body).toMatchObject({ state: 'done', evaluationSeconds: 0.25 });
    expect(await result(body.id)).toEqual(bytes.response);
    await call('DELETE', `/v1/jobs/${body.id}`);
    expect(clientFiles(store)).toHaveLength(1);
    expect(evaluations.keys).toHaveLength(1);
  },
);

test('a quick job touches no file unless it fails, and is then reported like any other', async () => {
  const { call, store } = await start();
  await call('POST', '/v1/keys', quick.bytes.keys);
  const release = evaluations.hold();
  const answer = call('POST', '/v1/jobs?wait=30', quick.bytes.request);
  await eventually(() => expect(evaluations.keys).toHaveLength(1));
  expect(clientFiles(store)).toHaveLength(1);
  release();
  expect((await answer).body).toEqual(quick.bytes.response);
  expect(await call('POST', '/v1/jobs?wait=30', flipped(quick.bytes.request))).toMatchObject(refusal(400, 'invalid'));
  evaluations.run.mockRejectedValueOnce(new InputError('no ciphertext'));
  expect(await call('POST', '/v1/jobs?wait=30', quick.bytes.request)).toMatchObject({
    status: 202,
    body: { state: 'failed', error: { message: 'no ciphertext' } },
  });
});

test('under overload, the log and the metrics count every job that was late, refused or given up', async () => {
  const { url, call, notices, close } = await start({ maxQueue: 3 });
  await call('POST', '/v1/keys', quick.bytes.keys);
  const ask = (wait) => call('POST', `/v1/jobs?wait=${wait}`, quick.bytes.request);
  const queued = (length) =>
    eventually(async () => expect((await call('GET', '/health')).body.queueLength).toBe(length));
  evaluations.hold();
  expect(await Promise.all([ask(1), ask(1)])).toMatchObject([{ status: 202 }, { status: 202 }]);
  const leaving = httpRequest(`${url}/v1/jobs?wait=30`, { method: 'POST' }).on('error', () => undefined);
  leaving.end(quick.bytes.request);
  await queued(3);
  for (const _ of range(25)) expect((await ask(1)).status).toBe(429);
  leaving.destroy();
  await queued(2);
  const metrics = (await call('GET', '/metrics')).body.toString();
  await close();
  const logged = (words) => sum(notices.map((line) => Number(new RegExp(`(\\d+) ${words}`).exec(line)?.[1] ?? 0)));
  expect([logged('kept waiting'), logged('refused'), logged('given up')]).toEqual([2, 25, 1]);
  expect(notices.join()).toContain('overloaded: jobs in the last');
  expect(metrics).toMatch(/jobs_total{event="late"} 2\n.*"refused"} 25\n.*"abandoned"} 1\n/);
});

test('a full queue answers 429, and a job that waits can be cancelled', async () => {
  const { call, submit, job, store } = await start({ maxQueue: 2 });
  await call('POST', '/v1/keys', alice.bytes.keys);
  evaluations.hold();
  const [, waiting] = [await submit(alice.bytes.request), await submit(alice.bytes.request)];
  const full = await call('POST', '/v1/jobs', alice.bytes.request);
  expect(full).toMatchObject(refusal(429, 'queue_full'));
  expect(Number(full.headers.get('retry-after'))).toBeGreaterThanOrEqual(1);
  expect(await job(waiting)).toMatchObject({ state: 'queued', ahead: 1, workers: 1 });
  expect(await call('GET', `/v1/jobs/${waiting}/result`)).toMatchObject(refusal(409, 'not_done', /queued/));
  expect((await call('DELETE', `/v1/jobs/${waiting}`)).status).toBe(204);
  await submit(alice.bytes.request);
  expect(clientFiles(store).join()).not.toContain(waiting);
});

test('keys and jobs have a quota and a size, and deleting makes room', async () => {
  const { call } = await start({ quotaBytes: 1.5 * alice.bytes.keys.length, maxClips: 2 });
  for (const _ of range(2)) expect((await call('POST', '/v1/keys', alice.bytes.keys)).status).toBe(201);
  expect(await call('POST', '/v1/keys', bob.bytes.keys)).toMatchObject(refusal(413, 'quota_exceeded'));
  expect(await call('POST', '/v1/jobs', alice.bytes.request)).toMatchObject(refusal(413, 'oversized', /at most 2/));
  expect((await call('DELETE', `/v1/keys/${alice.key}`)).status).toBe(204);
  expect((await call('POST', '/v1/keys', bob.bytes.keys)).status).toBe(201);
});

test('with a store, a restart takes up unfinished jobs; without, it leaves nothing behind', async () => {
  const store = join(scratch(), 'store');
  const first = await start({ store });
  await first.call('POST', '/v1/keys', alice.bytes.keys);
  const release = evaluations.hold();
  const ids = [await first.submit(alice.bytes.request), await first.submit(alice.bytes.request)];
  await first.close();
  expect(clientFiles(store).filter((name) => name.endsWith('.request'))).toHaveLength(2);
  release();
  const second = await start({ store });
  for (const id of ids) expect(await second.result(id)).toEqual(alice.bytes.response);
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
