import { beforeAll, expect, test } from 'vitest';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits, needAddon } from '../../he/testing/run.js';
import { newClient, tinyDeployment } from '../testing/deployment.js';
import { eventually, startDaemon, startRedis } from '../testing/processes.js';
import { startServer } from '../testing/stand-ins.js';

const scratch = scratchFolders();
let deployment, client;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch());
  client = await newClient(deployment, scratch());
});

test('a job outlives a worker with too little memory, which says so and ends, and a worker that is killed', async (context) => {
  needAddon(context);
  const [{ url: redis }, store] = [await startRedis(context, scratch()), scratch()];
  const startWorker = (env = {}) => startDaemon(['worker', '--redis', redis, '--store', store, '--lease', 1], { env });
  const { call, job, submit, reaches, predictions } = await startServer(deployment, { redis, store });
  await call('POST', '/v1/keys', client.bytes.keys);

  const small = await startWorker({ CRYPTOGCN_MEMORY: '1' });
  const id = await submit(client.bytes.request);
  const { code, stderr } = await small.finished;
  expect(code).toBe(1);
  expect(stderr).toMatch(/^error: this worker has handed job \w+ back, and stops: this run needs about .* of memory/m);
  expect(await job(id)).toMatchObject({ state: 'queued', workers: 0 });

  // A worker's first job takes it a while, as it starts a process and loads the keys.
  const killed = await startWorker();
  await reaches(id, 'running');
  await killed.stop('SIGKILL');
  expect((await job(id)).state).toBe('running');
  const last = await startWorker();
  expectLogits(await predictions(id, client), deployment.logits);
  await eventually(() => expect(last.output.stderr).toContain(`job ${id.slice(0, 8)} done`));
  expect((await last.stop()).code).toBe(0);
});
