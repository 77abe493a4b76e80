import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import { cliError, startCli } from '../../cli/testing/run.js';
import { maxDifference } from '../../common/arrays.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { openDataset } from '../../data/open.js';
import { syntheticRecordings, tableOf } from '../../data/synthetic/recordings.js';
import { needAddon } from '../../he/testing/run.js';
import { inputSpec, loadModel } from '../../model/model.js';
import { evaluateManifestSchema } from '../../report/evaluation.js';
import { compile } from '../../server/compiled/deployment.js';
import { serve } from '../../server/serve.js';
import { train } from '../../train/train.js';
import { evaluate } from '../evaluate.js';
import { predict } from '../predict.js';
import { detect } from './detect.js';
import { openTableInput } from './table-input.js';

const folder = scratchFolders()();
const [modelFile, dataFile] = ['model.safetensors', 'room.csv'].map((name) => join(folder, name));
const recordings = syntheticRecordings({ recordings: 12, frames: 520, seed: 1 });
const table = tableOf(recordings.read(1));
let model;
let room;
let clear;

beforeAll(async () => {
  const config = {
    model: { frames: 4, temporalKernel: 3, blocks: [{ channels: 8 }], head: { parts: 1, perJoint: true } },
    preprocessing: { alignView: true, normaliseSize: true, features: ['position', 'velocity'], clamp: 3 },
    schedule: { optimiser: 'adamw', epochs: 2, batchSize: 32, learningRate: 0.02, warmupEpochs: 1 },
    loss: { rangePenalty: 3 },
  };
  await train({ dataset: recordings, config, window: 16, out: folder });
  writeFileSync(dataFile, table);
  [model, room] = [await loadModel(modelFile), await openDataset(dataFile, { whole: true })];
  [clear] = (await detect({ model, dataset: room, eachWindow: true })).recordings;
});

function expectClearAnswers({ recordings: [{ answers, windows }] }) {
  expect(windows).toBe(clear.windows);
  const [got, wanted] = [answers, clear.answers].map((all) => all.flatMap(({ logits }) => logits));
  expect(maxDifference(got, wanted)).toBeGreaterThan(0);
  expect(maxDifference(got, wanted)).toBeLessThan(0.1);
}

test("a new person's fall is found where it happens, in frames and in seconds", () => {
  const { labels } = recordings.timeline(1);
  const fall = clear.events.find(({ className }) => className === 'fall');
  expect(labels[(fall.start + fall.end) >> 1]).toBe('fall');
  expect(fall.startSeconds).toBeCloseTo(fall.start / 30, 2);
  expect(clear).toMatchObject({ id: 'room', windows: 85 });
});

test('encrypted, windows share passes and get the answers of the clear model', async (context) => {
  needAddon(context);
  const result = await detect({ model, dataset: room, eachWindow: true, encrypted: true });
  expectClearAnswers(result);
  expect(result.plan.clipsPerPass).toBeGreaterThan(4);
  expect(result.passes).toBe(Math.ceil(85 / result.plan.clipsPerPass));
});

test('a server gives the answers of the clear model', async (context) => {
  needAddon(context);
  const compiled = await compile({ model, batch: 32, out: join(folder, 'deploy') });
  const { url, close } = await serve({ server: compiled.server, port: 0 });
  context.onTestFinished(close);
  expectClearAnswers(await detect({ url, keys: join(folder, 'keys'), dataset: room, eachWindow: true }));
});

test('standard input is answered as it comes, encrypted in another process, and a bad row ends it', async (context) => {
  needAddon(context);
  const args = ['detect', '--model', modelFile, '--data', '-', '--encrypted', '--no-live', '--batch', 1, '--json'];
  const { child, output, finished } = startCli(args);
  const rows = table.split('\n');
  child.stdin.write(`${rows.slice(0, 23).join('\n')}\n`);
  await expect.poll(() => output.stdout.split('\n').length, { timeout: 60_000 }).toBe(3);
  child.stdin.write(`${rows[23].replace(/,[^,]*$/, ',oops')}\n${rows[24]}\n`);
  const { code, stdout, stderr } = await finished;
  const wanted = clear.answers.slice(0, 2).map(({ start, end, className }) => ({ start, end, className }));
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject(wanted);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^error: standard input: line 24/)]);
});

test('input that pauses is live, and input that ends at once is a file', async () => {
  const bytes = Buffer.from(table);
  async function* camera() {
    yield bytes.subarray(0, 5000);
    await setTimeout(400);
    yield bytes.subarray(5000);
  }
  for (const [input, wanted] of [
    [camera(), 'live'],
    [Readable.from([bytes]), 'short file'],
  ]) {
    const { frames, pace } = await openTableInput(input, 'input', inputSpec(model), {});
    expect([pace, (await Readable.from(frames).toArray()).length]).toEqual([wanted, 520]);
  }
});

test('evaluate scores the test subjects by windows, frames and events', async () => {
  const manifest = await evaluate({ model, dataset: recordings, limit: 2, encrypted: { engine: 'simulate' } });
  expect(evaluateManifestSchema.parse(manifest)).toEqual(manifest);
  expect(manifest).toMatchObject({ clips: 170, data: { split: 'cross-subject' }, frames: { count: 1040 } });
  expect(manifest.timelines.map(({ id }) => id)).toEqual(['synthetic-1', 'synthetic-7']);
  expect(manifest.encrypted.events.perClass.find(({ className }) => className === 'fall')).toMatchObject({
    truth: 2,
    recall: 1,
  });
  expect(manifest.encrypted.agreement).toBeGreaterThan(0.95);
});

test('predict sends a whole recording to detect', async () => {
  const notices = [];
  await predict({ model, dataset: room, onNotice: (notice) => notices.push(notice) });
  expect(notices).toEqual([expect.stringMatching(/room has 520 frames.*at most 16.*"cryptogcn detect"/)]);
});

test('detect needs a model or a server, and not both', async () => {
  const args = ['detect', '--data', dataFile, '--model', modelFile, '--url', 'http://127.0.0.1:1'];
  expect(await cliError(args)).toContain('give either --model or --url');
});
