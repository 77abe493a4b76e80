import { beforeAll, expect, test, vi } from 'vitest';
import { cliError } from '../../cli/testing/run.js';
import { Client } from '../../client/key-holder.js';
import { range, sum } from '../../common/arrays.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { formatBytes } from '../../common/units.js';
import { expectLogits, needAddon } from '../../he/testing/run.js';
import { query } from '../../run/client/query.js';
import { newClient, tinyDeployment } from '../testing/deployment.js';
import {
  caller,
  childrenOf,
  eventually,
  freePort,
  needProc,
  residentBytes,
  startDaemon,
  startRedis,
} from '../testing/processes.js';

const scratch = scratchFolders();
const SOAK = { clients: 4, rounds: 5, jobs: 10 };
let deployment;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch(), { clips: SOAK.clients * SOAK.rounds * SOAK.jobs });
  // Keeps SEAL set up, for every client of this file.
  const warm = await Client.create(deployment.spec);
  return () => warm.close();
});

async function cluster(context) {
  needProc(context);
  needAddon(context);
  const redis = await startRedis(context, scratch());
  const shared = ['--redis', redis.url, '--store', scratch()];
  const serving = ['serve', '--server', deployment.server, '--port', await freePort(), ...shared];
  return {
    redis,
    startServer: (...more) => startDaemon([...serving, ...more]),
    startWorker: (...more) => startDaemon(['worker', ...shared, ...more], { env: { CRYPTOGCN_THREADS: '1' } }),
  };
}

test('no accepted job is lost to a killed worker, a stopped worker, a killed server or an emptied Redis', async (context) => {
  const { redis, startServer, startWorker } = await cluster(context);
  const client = await newClient(deployment, scratch(), range(3));
  const expected = deployment.logits.slice(0, 3);
  let server = await startServer();
  const workers = await Promise.all(range(2).map(() => startWorker('--lease', 2)));
  const { call, job, submit, reaches, predictions } = caller(server.url);
  await call('POST', '/v1/keys', client.bytes.keys);

  // A worker's first job takes it a second or more, as it sets SEAL up.
  const first = await submit(client.bytes.request);
  const killed = await eventually(() => workers.find(({ pid }) => childrenOf(pid).length > 0) ?? expect.fail());
  const ending = killed.stop('SIGKILL');
  expect((await job(first)).state).toBe('running');
  const survivor = workers.find((worker) => worker !== killed);
  await ending;
  expectLogits(await predictions(first, client), expected);
  expect(survivor.output.stderr).toContain(`job ${first.slice(0, 8)} done`);
  expect((await survivor.stop()).code).toBe(0);

  const patient = await startWorker('--lease', 3600);
  const handedBack = await submit(client.bytes.request);
  await reaches(handedBack, 'running');
  expect((await patient.stop('SIGINT')).code).toBe(0);
  expect((await job(handedBack)).state).toBe('queued');

  const waiting = await submit(client.bytes.request);
  await redis.stop();
  await eventually(async () => expect((await call('GET', '/health')).status).toBe(503));
  expect((await call('POST', '/v1/jobs', client.bytes.request)).body.error.code).toBe('unavailable');
  await server.stop('SIGKILL');
  await startRedis(context, scratch(), redis.port);
  [server] = await Promise.all([startServer(), startWorker()]);
  for (const id of [first, handedBack, waiting]) expectLogits(await predictions(id, client), expected);
  expect((await call('GET', '/health')).body).toMatchObject({ workers: 1 });
  expect((await server.stop()).code).toBe(0);
});

test('200 jobs from 4 clients on 2 workers are all right, and memory stays flat', {
  timeout: 300_000,
}, async (context) => {
  const { startServer, startWorker } = await cluster(context);
  const clients = range(SOAK.clients).map((index) => ({ token: `client-${index}-0123456789`, keys: scratch() }));
  const [server, ...workers] = await Promise.all([
    startServer(...clients.flatMap(({ token }) => ['--token', token])),
    ...range(2).map(() => startWorker('--cache-memory', 4000)),
  ]);
  expect(deployment.plan.clipsPerPass).toBe(1);
  const held = [];
  for (const round of range(SOAK.rounds)) {
    const asking = clients.map(async (client, index) => {
      const clips = range(SOAK.jobs).map((job) => (round * SOAK.clients + index) * SOAK.jobs + job);
      const { predictions } = await query({ ...client, url: server.url, dataset: deployment.dataset, clips });
      expectLogits(
        predictions,
        clips.map((clip) => deployment.logits[clip]),
      );
    });
    await Promise.all(asking);
    held.push(
      [[server.pid], ...workers.map(({ pid }) => [pid, ...childrenOf(pid)])].map((pids) =>
        sum(pids.map(residentBytes)),
      ),
    );
  }
  const figures = held.map((round) => round.map(formatBytes).join(' + ')).join('; ');
  await context.annotate(`server and workers after each 40 jobs: ${figures}`);
  // By the second round each worker holds every client's keys.
  expect(sum(held.at(-1)) / sum(held[1]), figures).toBeLessThan(1.15);
  await vi.waitFor(() => {
    const done = workers.map(({ output }) => output.stderr.match(/ done in /g)?.length ?? 0);
    expect(sum(done)).toBe(200);
    expect(Math.min(...done)).toBeGreaterThan(0);
  });
});

test('a Redis that is absent or misnamed is an error at once, without its password', async () => {
  const port = await freePort();
  const message = await cliError(['worker', '--redis', `redis://:hunter2@127.0.0.1:${port}`, '--store', scratch()]);
  expect(message).toBe(`error: redis://127.0.0.1:${port}: cannot use Redis: connect ECONNREFUSED 127.0.0.1:${port}\n`);
  expect(await cliError(['worker', '--redis', 'localhost:6379', '--store', scratch()])).toMatch(/expected a URL/);
  expect(await cliError(['serve', '--server', deployment.server, '--redis', 'redis://127.0.0.1'])).toMatch(
    /needs --store/,
  );
});
