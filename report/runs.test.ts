import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolders } from '../common/testing/folders.js';
import { manifestFiles, readRuns } from './runs.js';
import { evaluation, search, training, writeManifests } from './testing/manifests.js';

const scratch = scratchFolders();
const read = async (paths, onNotice?) => readRuns(manifestFiles(paths), { onNotice });

test('a folder stands for its manifest, once, and runs are named by the least that tells them apart', async () => {
  const folder = scratch();
  const files = writeManifests(folder, {
    'a/seed-1/manifest.json': training(),
    'b/seed-1/manifest.json': training(),
    'b/pruned/manifest.json': search(),
    'b/test.json': evaluation(),
  });
  const { all } = await read([join(folder, 'a', 'seed-1'), ...files]);
  expect(all.map(({ name }) => name)).toEqual(['a/seed-1', 'b/seed-1', 'pruned', 'test.json']);
});

test('another kind is passed over with a notice, and is not enough for a report', async () => {
  const [bench, trained] = writeManifests(scratch(), { 'bench.json': { kind: 'bench' }, 'train.json': training() });
  const notices = [];
  expect((await read([bench, trained], (notice) => notices.push(notice))).all).toHaveLength(1);
  expect(notices).toEqual([expect.stringMatching(/bench.json: passed over.*"bench"/)]);
  await expect(read([bench])).rejects.toThrow(/nothing to report/);
});

test('a training setting that this release does not know is no obstacle', async () => {
  const files = writeManifests(scratch(), { 'run.json': { ...training(), config: { unheardOf: 1 } } });
  expect((await read(files)).trainings).toHaveLength(1);
});

test.each([
  [training, (run) => delete run.kind, 'kind: expected the kind of run'],
  [training, (run) => (run.formatVersion = 2), 'has format version 2'],
  [training, (run) => (run.curves[3].loss = 'low'), 'curves[3].loss: expected number'],
  [training, (run) => run.test.confusion[1].pop(), 'test.confusion: expected 3 rows of 3 counts'],
  [search, (run) => (run.chosen = 4), 'chosen: expected an index below 4'],
  [search, (run) => (run.candidates[1].ringDegree = 1000), 'candidates[1].ringDegree: expected one of'],
  [search, (run) => (run.candidates[2].predictedSeconds = 0), 'candidates[2].predictedSeconds: expected more'],
  [search, (run) => (run.candidates[0].validationAccuracy = 95), 'candidates[0].validationAccuracy: expected a share'],
  [evaluation, (run) => run.classNames.pop(), 'confusion: expected 2 rows'],
  [evaluation, (run) => (run.clips = 0), 'clips: expected at least 1'],
  [evaluation, (run) => (run.encrypted.secondsPerClip = -1), 'encrypted.secondsPerClip: expected more'],
  [evaluation, (run) => (run.encrypted.plan.passes = 0), 'encrypted.plan: expected at least 1'],
])('a fault is named with its file and place: %#', async (build, spoil, message) => {
  const manifest = build();
  spoil(manifest);
  const [file] = writeManifests(scratch(), { 'run.json': manifest });
  await expect(read([file])).rejects.toThrow(`${file}: ${message}`);
});

test('what is missing or is not JSON is named', async () => {
  const folder = scratch();
  await expect(read([folder])).rejects.toThrow(`${join(folder, 'manifest.json')}: no such file`);
  await expect(read([join(folder, 'absent')])).rejects.toThrow(/absent: no such file/);
  writeFileSync(join(folder, 'manifest.json'), '{\n "kind": "train",\n "curves": [');
  await expect(read([folder])).rejects.toThrow(/manifest.json: line 3/);
});
