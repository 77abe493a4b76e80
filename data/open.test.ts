import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { needShared } from '../common/testing/folders.js';
import { summarise } from './inspect/summary.js';
import { openDataset } from './open.js';
import { handCsv, jointOf, scratchFiles, zipOf } from './testing/files.js';

const write = scratchFiles();
const clipsNamed = (...names) => Object.fromEntries(names.map((name, index) => [name, handCsv(2, index)]));

async function labelsOf(files, options?) {
  const { clips, classNames } = await openDataset(write(files), options);
  return clips.map(({ label }) => classNames[label]);
}

test('labels come from folders, or else from file names', async () => {
  expect(await labelsOf(clipsNamed('clap/a.csv', 'wave/b.CSV'))).toEqual(['clap', 'wave']);
  expect(await labelsOf(clipsNamed('export/sit_down_01.csv', 'export/Wave (2).csv', 'export/wave3.txt'))).toEqual([
    'sit_down',
    'Wave',
    'Wave',
  ]);
  expect(await labelsOf(clipsNamed('class0_1.csv', 'class1_2024-01-05.csv'))).toEqual(['class0', 'class1']);
  expect(await labelsOf(clipsNamed('s1/wave.csv', 's2/clap.csv'), { labelFrom: 'file' })).toEqual(['wave', 'clap']);
});

test.each([
  ['labels.csv', 'file;label\r\nb.csv;wave\r\na.csv;clap'],
  ['labels.csv', 'label,video\nclap,a.mp4\nwave,b.mp4'],
  ['labels.tsv', 'a\tclap\nb\twave'],
  ['labels.json', { a: 'clap', b: 'wave' }],
])('labels come from %s beside the clips', async (name, content) => {
  expect(await labelsOf({ ...clipsNamed('a.csv', 'b.csv'), [name]: content })).toEqual(['clap', 'wave']);
});

test('train and test folders make a split, but a class named "test" does not', async () => {
  const dataset = await openDataset(write(clipsNamed('train/clap/1.csv', 'train/wave/1.csv', 'Test/wave/1.csv')));
  expect([dataset.classNames, dataset.splits]).toEqual([['clap', 'wave'], { standard: { train: [1, 2], test: [0] } }]);
  expect((await openDataset(write(clipsNamed('test.csv', 'wave.csv')))).splits).toEqual({});
});

test('passes over clutter, and skips a faulty or odd file with a notice', async () => {
  const notices = [];
  const odd = handCsv(2).replace('x20,y20,z20', 'a,b,d');
  const files = {
    ...clipsNamed('a.csv', 'b.csv'),
    'c.csv': 'oops',
    'd.csv': odd,
    'README.txt': 'hello',
    '._a.csv': 'junk',
  };
  const dataset = await openDataset(write(files), { onNotice: (notice) => notices.push(notice) });
  expect(dataset.skipped).toEqual([
    { id: 'c', reason: expect.stringContaining('c.csv: holds no table of numbers') },
    { id: 'd', reason: 'has 20 joints with 3 values; most clips have 21 joints with 3 values' },
  ]);
  expect(notices).toEqual([expect.stringContaining('skipped 2 of 4 clips')]);
});

test('the fingerprint follows the content and not the place', async () => {
  const fingerprint = async (files) => (await openDataset(write(files))).fingerprint;
  expect(await fingerprint({ 'a.csv': handCsv(2) })).toBe(await fingerprint({ 'a.csv': handCsv(2) }));
  expect(await fingerprint({ 'a.csv': handCsv(2) })).not.toBe(await fingerprint({ 'a.csv': handCsv(2, 1) }));
});

test.each([
  ['a.ods', zipOf({ a: 'b' }), 'save it as .xlsx or CSV'],
  ['a.zip', zipOf(clipsNamed('a.csv')).subarray(0, 200), 'damaged or incomplete zip'],
  ['a.zip', zipOf({ 'a.png': 'b' }), 'holds no clips; expected .skeleton'],
  ['a.json', { epochs: 3 }, 'holds no clip; expected "skeletons"'],
  ['a.csv', '', 'is empty'],
])('says what is wrong with %s', async (name, content, message) => {
  await expect(openDataset(write({ [name]: content }, name))).rejects.toThrow(message);
});

test.for([
  [
    'nw-ucla',
    {
      format: 'nw-ucla',
      clips: 1484,
      classes: 10,
      frames: { min: 1, max: 201 },
      splits: { 'cross-view': { train: 1020, test: 464 } },
    },
  ],
  ['formats/openpose', { format: 'openpose', clips: 1, graph: 'body-25', frames: { max: 90 } }],
  ['formats/mediapipe', { format: 'csv', classNames: ['BODYSWING'], joints: 33, channels: 3, frames: { max: 58 } }],
  ['formats/agcn', { format: 'npy', unlabelled: 1, graph: 'openpose-18', persons: 2 }],
])('reads the real sample %s', { timeout: 60_000 }, async ([name, expected], context) => {
  expect(summarise(await openDataset(needShared(context, 'data', name)))).toMatchObject(expected);
});

test("real values agree with the file's own, and Kinetics with the array that 2s-AGCN made of it", async (context) => {
  const formats = needShared(context, 'data', 'formats');
  const [table, json, array] = await Promise.all(
    ['mediapipe', 'kinetics', 'agcn'].map(async (name) => (await openDataset(join(formats, name))).read(0)),
  );
  const row = readFileSync(join(formats, 'mediapipe', 'BODYSWING.txt'), 'utf8')
    .split('\n')[58]
    .split(',');
  expect(jointOf(table, 57, 32)).toEqual(row.slice(129, 132).map(Math.fround));
  // 2s-AGCN centres the image, turns y upwards and leaves frame 0 empty.
  const [x, y, score] = jointOf(json, 149, 1);
  expect(jointOf(array, 150, 1)).toEqual([expect.closeTo(x - 0.5), expect.closeTo(0.5 - y), score]);
  await expect(openDataset(join(formats, 'mmaction2'))).rejects.toThrow(/sample\.pkl: .*no "keypoint" field/);
});
