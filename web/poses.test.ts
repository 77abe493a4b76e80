import { expect, test } from 'vitest';
import { PoseHistory } from './poses.js';

test('a moment gets the poses between two pictures, and none where no picture is near', () => {
  const poses = new PoseHistory();
  const add = (seconds, places) =>
    poses.add({ seconds, people: Object.entries(places).map(([track, x]) => ({ track, points: [[x]] })) });
  const at = (seconds) => poses.at(seconds)?.people.map(({ points }) => points[0][0]);
  expect(at(0)).toBeUndefined();
  add(1, { a: 10 });
  add(1.4, { a: 50, b: 7 });
  add(4, { a: 90 });
  expect([1, 1.1, 1.3, 1.8, 2.5, 3.8, 4.4, 4.6].map(at)).toEqual([
    [10],
    [20],
    [40, 7],
    [50, 7],
    undefined,
    [90],
    [90],
    undefined,
  ]);
});
