/** Files that look like something else at first sight, each with its right reading. */
import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { JOINT_NAMES } from '../graphs/joint-names.js';
import { checkClasses } from '../labels/classes.js';
import { csvOf, movingBodies, openNoted } from '../testing/bodies.js';
import { handCsv, jointOf, npyOf, scratchFiles } from '../testing/files.js';

const write = scratchFiles();
const open = (name, content, options?) => openNoted(write({ [name]: content }, name), options);
const FRAMES = range(8);
/** 17 joints in pixels, which float32 holds exactly. */
const pose = (frame, left = 100) =>
  range(17).map((joint) => [left + frame + 16.5 * (joint % 3) + 0.5, 50.5 + 12 * joint]);
const scored = (frame, score = (_) => 0.5) => pose(frame).map((point, joint) => [...point, score(joint)]);
const header = (axes = 'xy', names = range(17)) => names.map((name) => [...axes].map((axis) => `${name}_${axis}`));

test.each([
  [[8, 1, 1, 17, 3], 1],
  [[8, 1, 17, 3], 1],
  [[1, 8, 1, 1, 17, 3], 1],
  [[1, 1, 8, 17, 3], 1],
])('stacked outputs of shape %j are frames', async (shape, clips) => {
  const content = npyOf(shape, FRAMES.map((frame) => scored(frame)).flat(2));
  const dataset = await open('fall_1.npy', content);
  expect(dataset).toMatchObject({ joints: 17, persons: 1, confidence: true, clips: { length: clips } });
  expect(jointOf(dataset.read(0), 3, 16)).toEqual(scored(3)[16]);
  const [, flag, value] = /add (--columns) (\S+)/.exec(dataset.notices);
  const swapped = await open('fall_1.npy', content, { [flag.slice(2)]: value });
  expect(jointOf(swapped.read(0), 3, 16)).toEqual([242.5, 120, 0.5]);
});

test.each([[[header()]], [[]]])('--columns y,x swaps the axes of a table', async (head) => {
  const dataset = await open('a.csv', csvOf([...head, ...FRAMES.map((frame) => pose(frame))]), { columns: 'y,x' });
  expect(jointOf(dataset.read(0), 3, 16)).toEqual([242.5, 120]);
});

const peaks = FRAMES.map((frame) => scored(frame, (joint) => (joint % 4 ? 0.75 : 1.125)));
test.each([
  ['a.csv', csvOf(peaks)],
  ['a.json', peaks],
  ['b.json', peaks.map((keypoints) => ({ keypoints }))],
  ['a.npy', npyOf([8, 17, 3], peaks.flat(2))],
])('confidences above 1 in %s are no depth', async (name, content) => {
  expect((await open(name, content)).confidence).toBe(true);
});

test('a depth in metres beside pixels is no confidence', async () => {
  const rows = FRAMES.map((frame) => scored(frame, (joint) => 2 + joint / 64));
  expect((await open('a.csv', csvOf(rows))).confidence).toBe(false);
});

test('points without a score are there, and one with a score of 0 is not', async () => {
  const rows = FRAMES.map((frame) => scored(frame, (joint) => ['', 'nan', 0, 0.5][Math.min(joint, 3)]));
  const dataset = await open('a.csv', csvOf([header('xyc'), ...rows]));
  expect([dataset.missing.joints, jointOf(dataset.read(0), 0, 1)]).toEqual([8, [...pose(0)[1], 1]]);
});

test.each([
  ['in no order', (row) => `${(row * 7919) % 10007}.jpg`, 8],
  ['of a video', (row) => `take/frame_${5 * row}.jpg`, 1],
])('rows that name pictures %s', async (_, name, clips) => {
  const rows = FRAMES.map((frame) => [name(frame), 'sit', pose(frame)]);
  expect((await open('poses_2.csv', csvOf([['image,label', header()], ...rows]))).clips).toHaveLength(clips);
});

test.each([
  ['a column', ['frame,person', header()], (frame, bodies) => bodies.map((body, at) => [frame, at, body])],
  [
    'the header',
    [
      'frame',
      [1, 2].map((one) =>
        header(
          'xy',
          range(17).map((joint) => `person${one}_${joint}`),
        ),
      ),
    ],
    (frame, bodies) => [[frame, bodies]],
  ],
])("a person in %s that is only a list's place follows nobody", async (_, head, rowsOf) => {
  const listed = (frame) => [pose(frame), pose(frame, 900)][frame % 3 === 1 ? 'toReversed' : 'slice']();
  const dataset = await open('a.csv', csvOf([head, ...FRAMES.flatMap((frame) => rowsOf(frame, listed(frame)))]));
  expect(FRAMES.map((frame) => jointOf(dataset.read(0), frame, 0))).toEqual(FRAMES.map((frame) => pose(frame)[0]));
  expect(dataset.notices).toContain('swap numbers');
});

test('tracked people who cross keep their numbers', async () => {
  const rows = FRAMES.flatMap((frame) => [
    [frame, 0, pose(0, 100 + 20 * frame)],
    [frame, 1, pose(0, 250 - 20 * frame)],
  ]);
  const dataset = await open('a.csv', csvOf([['frame,person', header()], ...rows]));
  expect(jointOf(dataset.read(0), 7, 0)).toEqual([240.5, 50.5]);
});

const BODY = movingBodies(1)[0].map((joints) => joints.slice(0, 20));
const KINECT = JOINT_NAMES['kinect-20'];

test("a .trc file's markers have their names, and 21 of a body are no hand", async () => {
  const line = (cells) => cells.flat(2).join('\t');
  const trc = (names) =>
    [
      'PathFileType\t4\t(X/Y/Z)\ta.trc\nDataRate\tNumMarkers\n50\t21',
      line(['Frame#', 'Time', names.map((name) => [name, '', ''])]),
      line(['', '', names.map((_, at) => [...'XYZ'].map((axis) => axis + (at + 1)))]),
      ...BODY.slice(0, 8).map((joints, frame) =>
        line([frame + 1, frame / 50, [...joints, joints[3].map((value) => value + 0.05)]]),
      ),
    ].join('\n');
  const names = range(21).map((at) => `${'LR'[at % 2]}MARK${String.fromCharCode(65 + at)}`);
  const dataset = await openNoted(write({ 'a.trc': trc(names) }));
  expect([dataset.skeleton.name, dataset.jointNames[1]]).toEqual(['inferred', 'rmarkb']);
  const unnamed = csvOf(BODY.map((joints) => [...joints, joints[3].map((value) => value + 0.05)]));
  expect((await open('a.csv', unnamed)).skeleton.name).toBe('inferred');
});

test.each([
  ['kinect-20', (name) => name.replace('hipcenter', 'Pelvis')],
  ['h36m-17', (name) => name.replace(/^hip$/, 'root').replace('left', 'L_')],
  ['mediapipe-hand', (name) => name.replace('finger', '').replace('pinky', 'little')],
])('the joints of %s are put in order under other names', async (graph, spell) => {
  const names = JOINT_NAMES[graph];
  const listed = new Random(1).shuffled(names);
  const row = listed.map((name) => [1 + names.indexOf(name), 1]);
  const dataset = await open('a.csv', csvOf([header('xy', listed.map(spell)), row, row]));
  expect(dataset.graph).toBe(graph);
  expect(names.map((_, joint) => jointOf(dataset.read(0), 0, joint)[0])).toEqual(names.map((_, joint) => joint + 1));
});

test('names that contradict a skeleton rule it out, though the count is right', async () => {
  const names = KINECT.toReversed().with(0, 'tail');
  expect((await open('a.csv', csvOf([header('xyz', names), ...BODY]))).skeleton.name).toBe('inferred');
});

const folderOf = (paths) => write(Object.fromEntries(paths.map((path, at) => [path, handCsv(2, at)])));

test.each([
  ['Fall/Keypoints/a.csv Fall/Keypoints/b.csv Sit/Keypoints/c.csv', 'Fall Fall Sit'],
  ['Fall/front/a.csv Fall/front/b.csv Sit/front/c.csv', 'Fall Fall Sit'],
  ['Fall/hall/pose.csv Fall/yard/pose.csv Sit/den/pose.csv', 'Fall Fall Sit'],
  ['Fall/1/pose.csv Fall/2/pose.csv Sit/1/pose.csv Sit/2/pose.csv', 'Fall Fall Sit Sit'],
  ['ann/Fall/x.csv ann/Sit/x.csv bob/Fall/x.csv bob/Sit/x.csv', 'Fall Sit Fall Sit'],
  ['Fall/a.csv Fall/b.csv Sit/c.csv merged.csv', 'Fall Fall Sit'],
  ['fall_1_keypoints.csv fall_2_keypoints.csv sit_1_pos.csv', 'fall fall sit'],
  ['fall_1.csv fall_2.csv sit_1.csv sample.csv', 'fall fall sit'],
  ['fall/JointPosition1.csv fall/JointOrientation1.csv rotation/JointPosition2.csv', 'fall rotation'],
])('%s have the classes %s', async (paths, labels) => {
  expect((await openNoted(folderOf(paths.split(' ')))).labels.join(' ')).toBe(labels);
});

test('where two levels of folders differ, the other is offered', async () => {
  const folder = folderOf(['Fall/bed/a.csv', 'Fall/bed/b.csv', 'Fall/chair/c.csv', 'None/bed/d.csv']);
  const [{ args }] = (await openNoted(folder)).otherReadings;
  expect((await openNoted(folder, { labelFrom: args[1] })).labels).toEqual(['Fall', 'Fall', 'Fall', 'None']);
});

test('a file of quaternions is no clip', async () => {
  const turns = FRAMES.map((frame) =>
    range(17).map((joint) => [0.6 * Math.cos(frame + joint), 0.6 * Math.sin(frame + joint), 0.48, 0.64]),
  );
  const files = { 'a.csv': csvOf([header('xyz'), ...peaks]), 'b.csv': csvOf([header('wxyz'), ...turns]) };
  expect((await openNoted(write(files))).skipped).toEqual([{ id: 'b', reason: expect.stringContaining('rotations') }]);
});

test.each([
  [range(8).map((at) => `take${at}`), false, '8 clips have 8 classes'],
  [['0.94307', '0.5', '0.5', '0.5'], true, 'measurements: "0.5", "0.94307"'],
  [range(8).map((at) => `sign${at}`), true, undefined],
  [['0.5', '1.5', '0.5', '1.5'], false, undefined],
])('the labels %j, in windows: %j', async (labels, windowed, refusal) => {
  const rows = labels.map((label, clip) => [clip, 0, label, pose(clip)]);
  const dataset = await open('a.csv', csvOf([['clip,frame,label', header()], ...rows]));
  if (refusal) expect(() => checkClasses(dataset, windowed)).toThrow(refusal);
  else expect(() => checkClasses(dataset, windowed)).not.toThrow();
});

const HOLISTIC = Object.entries({ face: 468, left_hand: 21, pose: 33, right_hand: 21 }).flatMap(([part, count]) =>
  range(count).map((joint) => [part, joint, part.length + joint / 64, 0.5, 0.25]),
);
test.each([
  [
    'a row for each joint',
    ['frame,type,landmark_index,x,y,z'],
    [0, 1].flatMap((frame) => HOLISTIC.map((row) => [frame, row])),
  ],
  [
    'a row for each frame',
    ['frame', [...'xyz'].map((axis) => HOLISTIC.map(([part, joint]) => `${axis}_${part}_${joint}`))],
    [0, 1].map((frame) => [frame, [2, 3, 4].map((at) => HOLISTIC.map((row) => row[at]))]),
  ],
])("Holistic's table with %s loses its face", async (_, head, rows) => {
  const dataset = await open('a.csv', csvOf([head, ...rows]));
  expect(dataset).toMatchObject({ graph: 'mediapipe-pose-hands', notices: expect.stringContaining('face mesh') });
  expect([0, 33, 54].map((joint) => jointOf(dataset.read(0), 1, joint)[0])).toEqual([4, 9, 10]);
});

const detections = (frame) =>
  [900, 100].map((left) => ({
    name: 'person',
    class: 0,
    confidence: 0.9,
    box: { x1: 1, y1: 2, x2: 3, y2: 4 },
    track_id: left,
    keypoints: Object.fromEntries(
      ['x', 'y', 'visible'].map((key, at) => [key, pose(frame, left).map((point) => point[at] ?? 0.5)]),
    ),
  }));
test.each([
  ['a file for each frame', Object.fromEntries(FRAMES.map((frame) => [`fall_${frame}.json`, detections(frame)]))],
  ['a list of frames', { 'fall.json': FRAMES.map(detections) }],
  ['a list of texts', { 'fall.json': FRAMES.map((frame) => JSON.stringify(detections(frame), null, 2)) }],
  ['a line for each frame', { 'fall.jsonl': FRAMES.map((frame) => JSON.stringify(detections(frame))).join('\n') }],
])("Ultralytics' to_json as %s", async (_, files) => {
  const dataset = await openNoted(write(files));
  expect(dataset).toMatchObject({ labels: ['fall'], persons: 2, confidence: true, clips: [{ frames: 8 }] });
  expect(jointOf(dataset.read(0), 3, 16)).toEqual(scored(3)[16]);
});

test.each([
  ['handedness', 'hand_landmarks', (side) => [{ index: 0, score: 0.9, category_name: side }]],
  ['handednesses', 'landmarks', (side) => [{ categoryName: side, displayName: side }]],
  ['multi_handedness', 'multi_hand_landmarks', (side) => ({ classification: [{ label: side }] })],
])("MediaPipe's %s tells the hands apart", async (sidesKey, handsKey, wrap) => {
  const hand = (side) => range(21).map((joint) => ({ x: side === 'Left' ? 0.75 : 0.25, y: joint / 32, z: 0.5 }));
  const frames = [['Right'], ['Right', 'Left'], [], ['Left', 'Right']];
  const dataset = await open(
    'a.json',
    frames.map((sides) => ({ [sidesKey]: sides.map(wrap), [handsKey]: sides.map(hand) })),
  );
  expect(range(4).map((frame) => jointOf(dataset.read(0), frame, 1)[0])).toEqual([0, 0.75, 0, 0.75]);
});

test.each([
  ['a.bvh', 'HIERARCHY\nROOT Hips', 'bvh2csv'],
  ['a.txt', 'HIERARCHY\r\nROOT Hips', 'is BVH'],
  ['a.C3D', Buffer.alloc(512), 'is C3D'],
])('%s is refused with a way to convert it', async (name, content, advice) => {
  await expect(open(name, content)).rejects.toThrow(advice);
  if (!name.endsWith('txt')) await expect(openNoted(write({ [`walk/${name}`]: content }))).rejects.toThrow(advice);
});
