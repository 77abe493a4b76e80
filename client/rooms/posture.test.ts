import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { joinFrames } from '../../data/windows/frames.js';
import { Fallen } from './posture.js';

/** A head, a hip and a foot. */
const body = (x, y) => ({ channels: 2, frames: 1, joints: 3, persons: 1, values: Float32Array.from([...x, ...y]) });
const standing = body([5, 5, 5], [1, 5, 9]);
const lying = body([1, 5, 9], [9, 9, 9]);

function clears(bodyAt, before = standing) {
  const fallen = new Fallen();
  fallen.add(undefined, joinFrames([[before], [lying]]), 0);
  for (const frame of range(30)) fallen.see(new Map([[undefined, [bodyAt(frame)]]]), 100 * frame);
  return !fallen.any;
}

test.for([
  ['stands', true, () => standing],
  ['lies', false, () => lying],
  ['lies towards the camera, head down in the picture', false, () => body([5, 5, 5], [17, 13, 9])],
  ['lies away from it, upright but short', false, () => body([5, 5, 5], [5, 7, 9])],
  ['is as short, but walks', true, (frame) => body(Array(3).fill(5 + frame / 2), [5, 7, 9])],
  ['is taken to stand in two frames of three', false, (frame) => (frame % 3 ? standing : lying)],
])('somebody who %s is up: %s', ([, wanted, bodyAt]) => expect(clears(bodyAt)).toBe(wanted));

test('somebody who fell out of bed is not up for lying as they did', () => {
  expect([clears(() => lying, lying), clears(() => standing, lying)]).toEqual([false, true]);
});
