import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { openNoted } from '../testing/bodies.js';
import { fixture, handCsv, jointOf, npyOf, scratchFiles, zipOf } from '../testing/files.js';

const write = scratchFiles();
const exported = (clip, frame, joint) => [0, 1].map((axis) => 1 + clip + frame / 64 + joint / 2 + 16 * axis);
const bytesOf = (name) => readFileSync(join(fixture('exports'), name));

test.each(readdirSync(fixture('exports')))('%s holds what its writer was given', async (name) => {
  const dataset = await openNoted(join(fixture('exports'), name));
  expect(dataset).toMatchObject({ labels: ['sit', 'wave'], joints: 17, clips: [{ frames: 4 }, { frames: 4 }] });
  expect(jointOf(dataset.read(1), 3, 16)).toEqual(exported(1, 3, 16));
});

test.each(['table.xlsx', 'lists.parquet', 'cells.mat', 'structs.mat', 'dict.pkl'])(
  '%s is refused when cut short',
  async (name) => {
    const bytes = bytesOf(name);
    const opening = openNoted(write({ [name]: bytes.subarray(0, bytes.length - 40) }, name));
    await expect(opening).rejects.toMatchObject({ name: 'InputError', message: expect.stringContaining(name) });
  },
);

test('a workbook with one far cell is refused before it is filled', async () => {
  const members = unzipSync(bytesOf('table.xlsx'));
  const sheet = Buffer.from(members['xl/worksheets/sheet1.xml']).toString().replace('r="AJ9"', 'r="XFD900000"');
  const path = write({ 'a.xlsx': zipOf({ ...members, 'xl/worksheets/sheet1.xml': sheet }) }, 'a.xlsx');
  await expect(openNoted(path)).rejects.toThrow('cells; the limit is 50,000,000');
});

const FRAMES = range(4);
const point = (frame, joint) => [0.25 + frame / 64, 0.25 + joint / 64, 0.75];
const points = (frame, joints = 17) => range(joints).map((joint) => point(frame, joint));
const landmarks = (frame, joints = 33) => points(frame, joints).map(([x, y, z]) => ({ x, y, z, visibility: 0.5 }));
const eachFrame = (name, content) => Object.fromEntries(FRAMES.map((frame) => [name(frame + 8), content(frame)]));
const json = (value) => ({ 'wave_1.json': value });
const detection = (frame, joints, ...after) =>
  [0, 0.3, 0.4, 0.2, 0.4, ...points(frame, joints).flat(), ...after].join(' ');

test.each([
  ['lists of landmarks', json(FRAMES.map((frame) => landmarks(frame))), { joints: 33 }],
  [
    "MediaPipe's tasks",
    json({ frames: FRAMES.map((frame) => ({ world_landmarks: [landmarks(9)], landmarks: [landmarks(frame)] })) }),
    { joints: 33 },
  ],
  [
    'frames by key',
    json(
      eachFrame(
        (frame) => `frame_${frame}`,
        (frame) => ({ ...landmarks(frame) }),
      ),
    ),
    { joints: 33 },
  ],
  [
    'a JSON file a frame',
    eachFrame(
      (frame) => `wave/frame_${frame}.json`,
      (frame) => ({ landmarks: landmarks(frame) }),
    ),
    { joints: 33 },
  ],
  [
    'JSON lines',
    { 'wave.jsonl': FRAMES.map((frame) => JSON.stringify({ frame, pose: landmarks(frame) })).join('\n') },
    { joints: 33 },
  ],
  [
    'Holistic',
    json(
      FRAMES.map((frame) => ({
        pose_landmarks: landmarks(frame),
        left_hand_landmarks: null,
        right_hand_landmarks: landmarks(frame, 21),
      })),
    ),
    { joints: 75, missing: { joints: 84 } },
  ],
  [
    'two hands',
    json(
      FRAMES.map((frame) => ({
        hands: ['Right', 'Left'].map((handedness, at) => ({ handedness, landmarks: landmarks(at ? frame : 30, 21) })),
      })),
    ),
    { joints: 21, persons: 2 },
  ],
  [
    'mmskeleton',
    json({
      info: { num_frame: 6, keypoint_channels: ['x', 'y', 'score'] },
      annotations: FRAMES.map((frame) => ({ frame_index: frame, id: 0, person_id: null, keypoints: points(frame) })),
      category_id: 3,
    }),
    { format: 'mmskeleton', labels: ['3'], confidence: true, missing: { frames: 2 } },
  ],
  [
    "AlphaPose's untracked people",
    json(
      FRAMES.flatMap((frame) =>
        [frame, 40].map((own) => ({
          image_id: `${frame}.jpg`,
          category_id: 1,
          keypoints: points(own).flat(),
          idx: [0],
        })),
      ),
    ),
    { format: 'alphapose', persons: 2, confidence: true },
  ],
  [
    "Ultralytics' tracks",
    eachFrame(
      (frame) => `predict/labels/wave_01_${frame}.txt`,
      (frame) => `${detection(40, 17, 0.5, 7)}\n${detection(frame, 17, 0.5, 2)}`,
    ),
    { format: 'ultralytics', persons: 2, graph: 'coco-17' },
  ],
  [
    "Ultralytics' hands",
    eachFrame(
      (frame) => `wave_${frame}.txt`,
      (frame) => detection(frame, 21, 0.5),
    ),
    { joints: 21 },
  ],
  [
    "Holistic's 1,662 values a frame",
    eachFrame(
      (frame) => `wave/0/${frame}.npy`,
      (frame) =>
        npyOf(
          [1662],
          [...points(frame, 33).flatMap((own) => [...own, 1]), ...range(1404).fill(0.5), ...points(frame, 42).flat()],
        ),
    ),
    { joints: 75 },
  ],
])('reads %s', async (_, files, expected) => {
  const dataset = await openNoted(write(files));
  expect(dataset).toMatchObject({ labels: ['wave'], ...expected });
  expect(jointOf(dataset.read(0), 3, 16)).toEqual(point(3, 16));
});

test('a folder of zips gives subjects, and its names give actions', async () => {
  const archive = (subject) =>
    zipOf({
      [`C1S${subject}A1T1.csv`]: handCsv(2),
      'xxA2T1.csv': handCsv(2, 1),
      [`C2S${subject}A2T1.csv`]: handCsv(2, 2),
    });
  const dataset = await openNoted(write({ 'SUBJECT1.zip': archive(1), 'SUBJECT2.zip': archive(10) }));
  expect(dataset.clips.map(({ subject }) => subject)).toEqual(['1', '1', '1', '10', '10', '10']);
  expect(dataset.labels.slice(0, 2)).toEqual(['a1', 'a2']);
});

test.each([
  ['windows-1251', 'efe0e4e5ede8e5', 'падение'],
  ['gb18030', 'b5f8b5b9', '跌倒'],
  ['shift_jis', '8ee882f0905582e9', '手を振る'],
  ['windows-1252', '6361ed6461', 'caída'],
])('a label in %s is read, and the guess is said', async (encoding, hex, label) => {
  const [header, row] = handCsv(1).split('\n');
  const dataset = await openNoted(
    write({ 'a.csv': Buffer.concat([Buffer.from(`${header},label\n${row},`), Buffer.from(hex, 'hex')]) }),
  );
  expect([dataset.labels, dataset.notices]).toEqual([[label], expect.stringContaining(`read as ${encoding}`)]);
});

test('a file of labels may be in a legacy code page', async () => {
  const labels = write({ 'l.csv': Buffer.from('file,label\na,caída', 'latin1') }, 'l.csv');
  expect((await openNoted(write({ 'a.csv': handCsv(2) }), { labels })).labels).toEqual(['caída']);
});
