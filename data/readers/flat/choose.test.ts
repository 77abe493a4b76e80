import { expect, test } from 'vitest';
import { range } from '../../../common/arrays.js';
import { csvOf, movingBodies, openNoted } from '../../testing/bodies.js';
import { jointOf, scratchFiles } from '../../testing/files.js';
import { parseLayout } from './row-layout.js';

const write = scratchFiles();
const [BODY] = movingBodies(1);
const joints = (pose, count) =>
  range(count).map((joint) => pose[joint % 20].map((value) => value + Math.floor(joint / 20) / 8));
const flat = (pose) => pose.map(([x, y]) => [x, y]);

test.each([
  ['22 joints, not 33 in the plane', 22, 3, (pose) => pose, '33xy'],
  ['14 joints, not a hand in the plane', 14, 3, (pose) => pose, '21xy'],
  ['33 joints in the plane', 33, 2, flat],
  ['a state after each joint', 25, 3, (pose, frame) => pose.map((joint, at) => [joint, 1 + ((at + frame) % 2)])],
  [
    'angles after a hand',
    21,
    3,
    (pose, frame) => [pose, range(15).map((angle) => 90.5 + 5 * angle + Math.sin(frame + angle))],
  ],
  ['an axis at a time', 17, 3, (pose) => range(3).map((axis) => pose.map((joint) => joint[axis])), '17xyz'],
])('the data shows %s', async (_, count, channels, spell, other = undefined) => {
  const dataset = await openNoted(
    write({ 'a.csv': csvOf(BODY.map((pose, frame) => spell(joints(pose, count), frame))) }),
  );
  expect([dataset.joints, dataset.labels]).toEqual([count, ['a']]);
  expect(jointOf(dataset.read(0), 2, 9)).toEqual(BODY[2][9].slice(0, channels).map(Math.fround));
  if (other) expect(dataset.otherReadings.map(({ args }) => args)).toContainEqual(['--row-format', other]);
  else expect(dataset.otherReadings.filter(({ args }) => args[0] === '--row-format')).toEqual([]);
});

test('a layout places fields, bodies and other numbers', () => {
  expect(parseLayout('frame,2xyc,2skip,label')).toMatchObject({
    width: 10,
    values: [1, 2, 3, 4, 5, 6],
    roles: { frame: [0], label: [9] },
  });
  expect(parseLayout('2x,2y').values).toEqual([0, 2, 1, 3]);
  expect(parseLayout('1xyzc,1xyz')).toMatchObject({ values: [0, 1, 2, 4, 5, 6], fields: { confidence: false } });
  expect(parseLayout('2xy/2xy')).toMatchObject({ bodies: 2, joints: 2 });
  for (const text of ['', '2x', '2xy/3xy', '2xy,1xyz', '2xw']) expect(() => parseLayout(text)).toThrow('--row-format');
});
