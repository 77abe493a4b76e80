import { beforeAll, expect, test } from 'vitest';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits, needAddon } from '../../he/testing/run.js';
import { encodeMessage, openMessage, REQUEST } from '../../protocol/files/messages.js';
import { collect, newClient, tinyDeployment } from '../testing/deployment.js';
import { childrenOf, eventually, needProc } from '../testing/processes.js';
import { clientFiles, refusal, standInClient, startServer } from '../testing/stand-ins.js';

const scratch = scratchFolders();
let deployment, alice;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch());
  alice = await newClient(deployment, scratch());
});

test('a crash of the evaluating process, bad keys and a cancellation each cost at most their own job', async (context) => {
  needProc(context);
  needAddon(context);
  const earlier = childrenOf(process.pid);
  const child = () => childrenOf(process.pid).find((pid) => !earlier.includes(pid)) ?? expect.fail();
  const { call, submit, reaches, job, predictions, store, notices } = await startServer(deployment);
  await call('POST', '/v1/keys', alice.bytes.keys);
  const first = await submit(alice.bytes.request);
  process.kill(await eventually(child), 'SIGKILL');
  expectLogits(await predictions(first, alice), deployment.logits);
  expect(notices[0]).toMatch(/attempt 1 of 3: .* SIGKILL/);
  expect((await job(first)).evaluationSeconds).toBeGreaterThan(0);

  await call('POST', '/v1/keys', (await standInClient(deployment, { key: alice.key })).bytes.keys);
  const spoilt = await submit(alice.bytes.request);
  await reaches(spoilt, 'failed');
  const { message } = (await job(spoilt)).error;
  expect(message).toMatch(/\.keys: the /);
  expect(message).not.toContain(store);
  expect(await call('GET', `/v1/jobs/${spoilt}/result`)).toMatchObject(refusal(409, 'not_done', /failed/));
  await call('POST', '/v1/keys', alice.bytes.keys);

  const slow = await submit(await repeated(alice, deployment, 60));
  await eventually(async () => expect((await job(slow)).progress).toBeGreaterThan(0));
  expect((await call('DELETE', `/v1/jobs/${slow}`)).status).toBe(204);
  expectLogits(await predictions(await submit(alice.bytes.request), alice), deployment.logits);
  expect(notices).toContain(`job ${slow.slice(0, 8)} cancelled`);
  expect(clientFiles(store).join()).not.toContain(slow);
});

/** A long request that costs no encryption: the first pass of the client's, again and again. */
async function repeated({ bytes }, { spec }, clips) {
  const { header, records } = await openMessage(REQUEST, spec, [bytes.request], 'the request');
  const pass = [];
  for await (const record of records) if (pass.length < spec.packing.ciphertexts) pass.push(record);
  return collect(encodeMessage(REQUEST, { ...header, clips }, Array(clips).fill(pass).flat()));
}
