import { cpSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Redis } from 'ioredis';
import { beforeAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { range } from '../../common/arrays.js';
import { Crash } from '../../common/child-process.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { Endings } from '../endings.js';
import { tinyDeployment } from '../testing/deployment.js';
import { caller, eventually, freePort, listen, startRedis } from '../testing/processes.js';
import { refusal, standInClient, standInEvaluations, startServer } from '../testing/stand-ins.js';
import { startWorker } from './worker.js';

const scratch = scratchFolders();
const tokens = ['first-client-token-0123', 'second-client-token-0123'];
let deployment, alice, bob, evaluations;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch());
  [alice, bob] = [await standInClient(deployment), await standInClient(deployment)];
});

beforeEach(() => {
  evaluations = standInEvaluations(deployment);
});

/** A server on this Redis that has Alice's keys, and a way to add workers to it. */
async function cluster(redis, options = {}) {
  const { store = scratch() } = options;
  const server = await startServer(deployment, { redis, store, ...options });
  await server.call('POST', '/v1/keys', alice.bytes.keys);
  const addWorker = async (own = {}) => {
    const complaints = [];
    const worker = await startWorker({ redis, store, onUnfit: (text) => complaints.push(text), ...own });
    onTestFinished(worker.close);
    return { ...worker, complaints };
  };
  const ask = () => server.call('POST', '/v1/jobs?wait=30', alice.bytes.request);
  return { ...server, addWorker, ask, health: () => server.call('GET', '/health') };
}

function administer({ url }) {
  const redis = new Redis(url).on('error', () => undefined);
  onTestFinished(() => redis.disconnect());
  return redis;
}

const answer = () => ({ status: 200, body: alice.bytes.response });

test.for(['embedded', 'redis'])(
  "the %s queue tells of a job's end, and lets a client in and take turns though another has filled it",
  async (kind, context) => {
    const announce = vi.spyOn(Endings.prototype, 'announce');
    onTestFinished(() => announce.mockRestore());
    const redis = kind === 'redis' ? (await startRedis(context, scratch())).url : undefined;
    const { url, call, submit, reaches, job, addWorker } = await cluster(redis, { tokens, maxQueue: 6 });
    if (redis) await addWorker();
    const other = caller(url, tokens[1]);
    await other.call('POST', '/v1/keys', bob.bytes.keys);
    const release = evaluations.hold();
    await reaches(await submit(alice.bytes.request), 'running');
    const flood = await Promise.all(range(5).map(() => submit(alice.bytes.request)));
    expect((await call('POST', '/v1/jobs', alice.bytes.request)).status).toBe(429);
    const first = await other.submit(bob.bytes.request);
    for (const _ of range(2)) await other.submit(bob.bytes.request);
    expect((await other.call('POST', '/v1/jobs', bob.bytes.request)).status).toBe(429);
    expect(await other.job(first)).toMatchObject({ ahead: 1, workers: 1 });
    const places = await Promise.all(flood.map(async (id) => (await job(id)).ahead));
    expect(places.sort()).toEqual([2, 4, 6, 7, 8]);
    release();
    await eventually(() => expect(announce).toHaveBeenCalledTimes(9));
    expect(evaluations.keys.map((key) => (key === alice.key ? 'a' : 'b')).join('')).toBe('abababaaa');
  },
);

test('no accepted job is lost to a stopped worker, a restarted server or an emptied Redis', async (context) => {
  const redis = await startRedis(context, scratch());
  const first = await cluster(redis.url);
  const release = evaluations.hold();
  const worker = await first.addWorker({ leaseSeconds: 3600 });
  const handedBack = await first.submit(alice.bytes.request);
  await first.reaches(handedBack, 'running');
  await worker.close();
  expect(await first.job(handedBack)).toMatchObject({ state: 'queued', ahead: 0, workers: 0 });
  release();

  const waiting = await first.submit(alice.bytes.request);
  await redis.stop();
  expect(await first.health()).toMatchObject(refusal(503, 'unavailable'));
  expect(await first.ask()).toMatchObject(refusal(503, 'unavailable'));
  await first.close();
  await startRedis(context, scratch(), redis.port);
  const second = await cluster(redis.url, { store: first.store });
  await second.addWorker();
  for (const id of [handedBack, waiting]) expect(await second.result(id)).toEqual(alice.bytes.response);
});

test('a job that Redis has lost is queued again as soon as its client asks for it', async (context) => {
  const redis = await startRedis(context, scratch());
  const { submit, job, health } = await cluster(redis.url);
  const id = await submit(alice.bytes.request);
  await administer(redis).flushall();
  expect((await health()).body.queueLength).toBe(0);
  expect((await job(id)).state).toBe('queued');
  expect((await health()).body.queueLength).toBe(1);
});

test('a worker that has lost its store, or has only a copy, hands the job back, says why and stops', async (context) => {
  const { store, submit, job, result, addWorker } = await cluster((await startRedis(context, scratch())).url);
  const [unmounted, copy] = [scratch(), scratch()];
  for (const folder of [unmounted, copy]) cpSync(store, folder, { recursive: true });
  const first = await addWorker({ store: unmounted });
  rmSync(unmounted, { recursive: true });
  const id = await submit(alice.bytes.request);
  await eventually(() =>
    expect(first.complaints.join()).toMatch(/back, and stops: the store cannot be used: .*no such file/),
  );
  const second = await addWorker({ store: copy });
  await eventually(() => expect(second.complaints.join()).toMatch(/lacks a job that the server has stored/));
  expect(await job(id)).toMatchObject({ state: 'queued', workers: 0 });
  await addWorker();
  expect(await result(id)).toEqual(alice.bytes.response);

  const onNotice = vi.fn();
  await addWorker({ store: scratch(), onNotice });
  expect(onNotice).toHaveBeenCalledWith(expect.stringMatching(/no server has used this store yet/));
});

test('a job that crashes wherever it runs stops two untried workers at most, and then fails', async (context) => {
  const { submit, reaches, health, addWorker } = await cluster((await startRedis(context, scratch())).url);
  evaluations.run.mockRejectedValue(new Crash('it ended with SIGABRT'));
  const id = await submit(alice.bytes.request);
  for (const _ of range(2)) {
    const { complaints } = await addWorker();
    await eventually(() => expect(complaints.join()).toMatch(/back, and stops: it ended with SIGABRT/));
  }
  await addWorker();
  await reaches(id, 'failed');
  expect((await health()).body.workers).toBe(1);
});

test('a Redis that is out of memory shows in the log and in /health, until it has room', async (context) => {
  const redis = await startRedis(context, scratch());
  const { ask, health, notices, addWorker } = await cluster(redis.url);
  await addWorker();
  const admin = administer(redis);
  await admin.config('SET', 'maxmemory', 1);
  for (const call of [ask, health]) expect(await call()).toMatchObject(refusal(503, 'unavailable'));
  expect(notices.join()).toMatch(/OOM command not allowed/);
  await admin.config('SET', 'maxmemory', 0);
  expect(await ask()).toMatchObject(answer());
});

test('when Redis is demoted, server and worker find the new primary at the same address', async (context) => {
  const [old, promoted] = [await startRedis(context, scratch()), await startRedis(context, scratch())];
  let primary = old;
  const forward = (socket) =>
    socket.pipe(connect(primary.port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
  const { ask, health, notices, addWorker } = await cluster(`redis://127.0.0.1:${await listen(createServer(forward))}`);
  await addWorker();
  expect(await ask()).toMatchObject(answer());
  primary = promoted;
  await administer(old).replicaof('127.0.0.1', promoted.port);
  expect(await health()).toMatchObject(refusal(503, 'unavailable'));
  expect(notices.join()).toMatch(/READONLY/);
  await eventually(async () => expect(await ask()).toMatchObject(answer()));
});

test('a user of Redis that may neither list clients nor use channels has all it needs', async (context) => {
  const redis = await startRedis(context, scratch());
  await administer(redis).acl('SETUSER', 'queue', 'on', '>secret', '~*', 'resetchannels', '+@all', '-client');
  const { ask, health, addWorker } = await cluster(`redis://queue:secret@127.0.0.1:${redis.port}`);
  const worker = await addWorker();
  expect((await health()).body).toMatchObject({ status: 'ok', workers: 1 });
  expect(await ask()).toMatchObject(answer());
  await worker.close();
  expect((await health()).body).toMatchObject({ status: 'ok', workers: 0 });
});

test('a Redis that is absent, misnamed or only a proxy is an error at once, without its password', async () => {
  const port = await freePort();
  await expect(startWorker({ redis: `redis://:hunter2@127.0.0.1:${port}`, store: scratch() })).rejects.toMatchObject({
    message: `redis://127.0.0.1:${port}: cannot use Redis: connect ECONNREFUSED 127.0.0.1:${port}`,
  });
  await expect(cluster('localhost:6379')).rejects.toThrow(/expected a URL/);
  await expect(startServer(deployment, { redis: `redis://127.0.0.1:${port}` })).rejects.toThrow(/needs --store/);
  const proxy = await listen(createServer((socket) => socket.resume().end()));
  await expect(cluster(`redis://127.0.0.1:${proxy}`)).rejects.toThrow(/cannot use Redis: the connection was closed/);
});

test('rediss:// names its host to TLS', async () => {
  const SNICallback = vi.fn((_, done) => done(new Error('has no certificate')));
  const port = await listen(createTlsServer({ SNICallback }));
  await expect(cluster(`rediss://localhost:${port}`)).rejects.toThrow(/cannot use Redis/);
  expect(SNICallback).toHaveBeenCalledWith('localhost', expect.anything());
});

test('a Redis in cluster mode is refused at the start, also where INFO is forbidden', async (context) => {
  const settings = ['--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`];
  const { url, port } = await startRedis(context, scratch(), undefined, settings);
  const admin = administer({ url });
  await admin.call('cluster', 'addslotsrange', 0, 16_383);
  await admin.call('acl', 'setuser', 'limited', 'on', '>secret', '~*', '+@all', '-info');
  for (const redis of [url, `redis://limited:secret@127.0.0.1:${port}`]) {
    await expect(cluster(redis)).rejects.toThrow(/cannot use Redis: it runs in cluster mode.*"cluster-enabled no"/);
    await expect(startWorker({ redis, store: scratch() })).rejects.toThrow(/cluster mode/);
  }
});
