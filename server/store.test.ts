import { truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterEach, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { scratchFolders } from '../common/testing/folders.js';
import { tinyDeployment } from './testing/deployment.js';
import { eventually } from './testing/processes.js';
import { clientFiles, refusal, standInClient, standInEvaluations, startServer } from './testing/stand-ins.js';

/** The file system, with faults: `refuses()` says that the disk is full, and `missing` holds each name that was asked for in vain. */
const disk = vi.hoisted(() => ({ refuses: undefined, freeBlocks: undefined, missing: [] }));

const { faulty } = vi.hoisted(() => ({
  faulty: (real, names) => {
    const noted = (path) => (error) => {
      if (error.code === 'ENOENT') disk.missing.push(path);
      throw error;
    };
    const wrap =
      (name) =>
      (path, ...rest) => {
        const creates = name === 'writeFile' ? typeof path === 'string' : /^w/.test(rest[0]);
        if (creates && disk.refuses?.()) {
          const error = Object.assign(new Error('no space'), { code: 'ENOSPC' });
          return name.endsWith('Sync') ? noted(path)(error) : Promise.reject(error);
        }
        if (!name.endsWith('Sync')) return real[name](path, ...rest).catch(noted(path));
        try {
          return real[name](path, ...rest);
        } catch (error) {
          return noted(path)(error);
        }
      };
    return { ...real, ...Object.fromEntries(names.map((name) => [name, wrap(name)])) };
  },
}));

vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  const statfs = async (path) => ({ ...(await real.statfs(path)), ...disk.freeBlocks });
  return { ...faulty(real, ['open', 'readFile', 'stat', 'unlink', 'writeFile']), statfs };
});

vi.mock('node:fs', async (original) => {
  const real = await original();
  const existsSync = (path) => real.existsSync(path) || !disk.missing.push(path);
  return { ...faulty(real, ['openSync', 'readFileSync', 'statSync', 'unlinkSync', 'utimesSync']), existsSync };
});

const scratch = scratchFolders();
let deployment, alice, bob, evaluations;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch());
  [alice, bob] = [await standInClient(deployment), await standInClient(deployment)];
});

beforeEach(() => {
  evaluations = standInEvaluations(deployment);
  Object.assign(disk, { refuses: undefined, freeBlocks: undefined, missing: [] });
});

afterEach(() => vi.useRealTimers());

async function start(options?) {
  const server = await startServer(deployment, options);
  await server.call('POST', '/v1/keys', alice.bytes.keys);
  return server;
}

const pathOf = (store, name) =>
  join(
    store,
    clientFiles(store).find((path) => basename(path) === name),
  );

test('no name is asked for before another machine has written it, so a cache of missing names delays nothing', async () => {
  const { call, submit, reaches, result } = await start();
  expect(await call('POST', '/v1/jobs', bob.bytes.request)).toMatchObject(refusal(409, 'keys_missing'));
  const release = evaluations.hold();
  const id = await submit(alice.bytes.request);
  await reaches(id, 'running');
  expect((await call('GET', `/v1/jobs/${id}/result`)).status).toBe(409);
  release();
  expect(await result(id)).toEqual(alice.bytes.response);
  expect(disk.missing).not.toEqual([]);
  expect(disk.missing.filter((path) => /\.(keys|response|failure|timing)$/.test(path))).toEqual([]);
});

test('a full disk shows in /health and in the log, refuses uploads, and fails the job that meets it', async () => {
  const { call, submit, reaches, job, store, notices } = await start();
  disk.freeBlocks = { bavail: 1, bfree: 1 };
  expect(await call('GET', '/health')).toMatchObject(refusal(503, 'unavailable', /store is full/));
  disk.freeBlocks = undefined;

  const release = evaluations.hold();
  const id = await submit(alice.bytes.request);
  disk.refuses = () => clientFiles(store).some((name) => name.endsWith('.request'));
  expect(await call('GET', '/health')).toMatchObject(refusal(503, 'unavailable'));
  expect(await call('POST', '/v1/jobs', alice.bytes.request)).toMatchObject(refusal(507, 'store_full'));
  expect(notices.join()).toMatch(/POST \/v1\/jobs failed: .* the disk is full/);
  release();
  await reaches(id, 'failed');
  expect((await job(id)).error.code).toBe('store_full');
  expect((await call('GET', '/health')).status).toBe(200);
});

test('keys and results expire, but not from under a job', async () => {
  const { call, submit, store } = await start({ keySeconds: 0.3, resultSeconds: 0.2 });
  const release = evaluations.hold();
  const id = await submit(alice.bytes.request);
  await call('POST', '/v1/keys', bob.bytes.keys);
  await eventually(async () => expect((await call('GET', '/v1/keys')).body.keys).toMatchObject([{ key: alice.key }]));
  release();
  await eventually(() => expect(clientFiles(store)).toEqual([]));
  expect(await call('GET', `/v1/jobs/${id}`)).toMatchObject(refusal(404, 'not_found', /expired/));
});

test("servers that share a store keep to each other's limits", async () => {
  const store = scratch();
  const patient = await start({ store, keySeconds: 1000, resultSeconds: 1000 });
  const id = await patient.submit(alice.bytes.request);
  await patient.reaches(id, 'done');
  const other = await tinyDeployment(scratch(), { seed: 2 });
  // A server makes its first round before it listens.
  const roundAfter = async (seconds, compiled, limit) => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 1000 * seconds });
    await (await startServer(compiled, { store, keySeconds: limit, resultSeconds: limit })).close();
    vi.useRealTimers();
  };
  for (const compiled of [deployment, other]) await roundAfter(500, compiled, 10);
  expect(await patient.result(id)).toEqual(alice.bytes.response);
  expect((await patient.call('GET', '/v1/keys')).body.keys).toHaveLength(1);
  await roundAfter(2000, other, 1e6);
  expect(clientFiles(store)).toEqual([]);
});

test('a response that a loss of power has cut short is made again', async () => {
  const first = await start({ store: scratch() });
  const { store } = first;
  const release = evaluations.hold();
  const { id } = (await first.call('POST', '/v1/jobs?wait=0.01', alice.bytes.request)).body;
  release();
  await first.reaches(id, 'done');
  await first.close();
  const response = pathOf(store, `${id}.response`);
  truncateSync(response, 100);
  writeFileSync(response.replace(`${id}.response`, `${'0'.repeat(32)}.job`), '');
  expect(await (await start({ store })).result(id)).toEqual(alice.bytes.response);
});
