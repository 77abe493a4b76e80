import { readdirSync } from 'node:fs';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { Client } from '../../client/key-holder.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits } from '../../he/testing/run.js';
import { serve } from '../../server/serve.js';
import { datasetOf, tinyDeployment } from '../../server/testing/deployment.js';
import { caller, eventually, freePort } from '../../server/testing/processes.js';
import { query } from './query.js';

const scratch = scratchFolders();
const keys = scratch();
let deployment;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch(), { batch: 2, clips: 4 });
  // Keeps SEAL set up, for every query of this file.
  const warm = await Client.create(deployment.spec);
  return () => warm.close();
});

async function start(options = {}) {
  const server = await serve({ server: deployment.server, port: 0, ...options });
  onTestFinished(server.close);
  return server;
}

const ask = (url, options = {}) => query({ url, keys, dataset: deployment.dataset, ...options });
const storedJobs = (store) => readdirSync(store, { recursive: true }).filter((name) => name.endsWith('.job'));

test('keys go up once, and again when the server has dropped them; an overflow costs one clip', async () => {
  const { url, store } = await start();
  const { call } = caller(url);
  const first = await ask(url, { client: deployment.client });
  expectLogits(first.predictions, deployment.logits);
  const inputs = deployment.inputs.with(
    1,
    deployment.inputs[1].map((value) => 1e4 * value),
  );
  const second = await ask(url, { dataset: datasetOf(deployment.spec, inputs) });
  expect(second.predictions[1]).toEqual({ id: 'patient-1', error: expect.stringMatching(/overflow/) });
  expectLogits(second.predictions.toSpliced(1, 1), deployment.logits.toSpliced(1, 1));
  await call('DELETE', `/v1/keys/${(await call('GET', '/v1/keys')).body.keys[0].key}`);
  const third = await ask(url);
  expect([first, second, third].map(({ uploadedKeys }) => uploadedKeys)).toEqual([true, false, true]);
  expect((await call('GET', '/metrics')).body.toString()).toContain(
    '_count{method="POST",route="/v1/keys",status="201"} 2\n',
  );
  expect(storedJobs(store)).toEqual([]);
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

test('an abort cancels its jobs', async () => {
  const { url, store } = await start();
  const abort = new AbortController();
  const onProgress = ({ task }) => task.startsWith('evaluating') && abort.abort(new Error('enough'));
  await expect(ask(url, { signal: abort.signal, parallel: 1, onProgress })).rejects.toThrow('enough');
  expect(storedJobs(store)).toEqual([]);
});

test('what stops a query is named', async () => {
  const { url } = await start({ tokens: ['right'], quotaBytes: 1000 });
  const other = await tinyDeployment(scratch(), { seed: 2 });
  await expect(ask('localhost:8080')).rejects.toThrow(/expected a URL/);
  await expect(ask(`http://127.0.0.1:${await freePort()}`)).rejects.toThrow(/nothing listens there/);
  await expect(ask(url)).rejects.toThrow(/needs a bearer token; give --token-file/);
  await expect(ask(url, { token: 'right', client: other.client })).rejects.toThrow(/wrong model/);
  await expect(ask(url, { token: 'right' })).rejects.toThrow(/exceed your quota of 1 kB/);
});
