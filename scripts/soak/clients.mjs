// The soak's work, and its two kinds of client. Each gives a prediction for every clip, and counts its finished jobs.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { chunks, range } from '../../dist/common/arrays.js';
import { packageRoot } from '../../dist/common/package.js';
import { forward } from '../../dist/model/forward.js';
import { loadModel } from '../../dist/model/model.js';
import { keygen } from '../../dist/run/client/keys.js';
import { query } from '../../dist/run/client/query.js';
import { decrypt, encrypt } from '../../dist/run/client/requests.js';
import { compile } from '../../dist/server/compiled/deployment.js';

/** One block of three channels, on six frames of four joints. */
const MODEL = join(packageRoot, 'server', 'compiled', 'fixtures', 'version-1-channel', 'model.safetensors');
const RETRY_MS = 200;
const LANES = 4;

/** Compiles the model, and makes synthetic clips that all differ, with their logits in the clear. */
export async function prepareWork(folder, jobs, random) {
  const model = await loadModel(MODEL);
  const { client, server, plan } = await compile({ model, out: join(folder, 'deploy') });
  const { inputChannels: channels, frames, joints, persons } = model.architecture;
  const draw = () => Float32Array.from({ length: channels * frames * joints * persons }, () => random.normal());
  const inputs = range(jobs * plan.clipsPerPass).map(draw);
  const dataset = {
    source: 'synthetic clips',
    channels,
    joints,
    persons,
    classNames: [],
    clips: inputs.map((_, clip) => ({ id: `${clip}`, frames })),
    read: (clip) => ({ channels, frames, joints, persons, values: inputs[clip] }),
  };
  const { tolerance } = JSON.parse(readFileSync(client, 'utf8'));
  const logits = inputs.map((input) => forward(model, input));
  return { client, server, clipsPerPass: plan.clipsPerPass, tolerance, dataset, logits };
}

/** The product's own client. */
export async function byQuery({ dataset, clipsPerPass }, clips, setting, onDone) {
  const jobs = clips.length / clipsPerPass;
  const onProgress = ({ task, done, total }) =>
    task.startsWith('evaluating') && onDone(Math.floor((jobs * done) / total));
  return (await query({ ...setting, dataset, clips, onProgress })).predictions;
}

/** Never submits again a job that was accepted, and so notices if the server loses one. */
export async function byRoutes({ client, dataset, clipsPerPass }, clips, { url, token, keys }, onDone) {
  const call = (method, path, body) =>
    persist(`${url}/v1/${path}`, { method, body, headers: { authorization: `Bearer ${token}` } });
  const { evaluationKeys } = await keygen({ client, out: keys });
  await call('POST', 'keys', readFileSync(evaluationKeys));
  const waiting = chunks(clips, clipsPerPass).entries();
  const answers = [];
  let done = 0;
  const takeJobs = async () => {
    for (const [index, pass] of waiting) {
      const file = join(keys, `${index}.bin`);
      await encrypt({ client, keys, dataset, clips: pass, out: file });
      let job = JSON.parse(await call('POST', 'jobs', readFileSync(file)));
      while (job.state !== 'done') {
        if (job.state === 'failed') throw new Error(`job ${job.id} failed: ${job.error.message}`);
        job = JSON.parse(await call('GET', `jobs/${job.id}?wait=1`));
      }
      writeFileSync(file, await call('GET', `jobs/${job.id}/result`));
      await call('DELETE', `jobs/${job.id}`);
      answers[index] = (await decrypt({ client, keys, response: file })).predictions;
      rmSync(file);
      onDone(++done);
    }
  };
  await Promise.all(range(LANES).map(takeJobs));
  return answers.flat();
}

/** Waits for a server or a Redis that is away. A deletion whose answer was cut off may already have worked. */
async function persist(url, request) {
  for (; ; await setTimeout(RETRY_MS)) {
    const answer = await fetch(url, request)
      .then(async (response) => ({ status: response.status, body: Buffer.from(await response.arrayBuffer()) }))
      .catch(() => undefined);
    if (!answer || answer.status === 503) continue;
    if (answer.status < 300 || (answer.status === 404 && request.method === 'DELETE')) return answer.body;
    throw new Error(`${request.method} ${url}: ${answer.body}`);
  }
}
