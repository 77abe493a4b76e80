import { expect, test } from 'vitest';
import { prepareGiven } from './clips.js';

const spec = { channels: 2, frames: 2, joints: 1, persons: 2, preprocessing: null };
const prepared = (clip) => [...prepareGiven(clip, spec, 'clip')];
const first = [[[1, 2]], [[3, 4]]];

test('frames and persons become (channels, frames, joints, persons), with zeros for what is absent', () => {
  expect(prepared([first, [[Float32Array.of(5, 6)], [[7, 8]]]])).toEqual([1, 5, 3, 7, 2, 6, 4, 8]);
  expect(prepared(first)).toEqual([1, 0, 3, 0, 2, 0, 4, 0]);
  expect(prepared([null, [[null, 4]]])).toEqual([0, 0, 0, 0, 0, 0, 4, 0]);
});

test.each([
  [first[0], 'clip: expected [frame][joint][value] or [person][frame][joint][value], got the shape [1][2]'],
  [[], 'got no values'],
  ['clip.csv', 'got string'],
  [[[[1, 2]], [[3]]], 'clip[1][0]: expected 2 values, as before, got 1'],
  [[first, [first[0]]], 'clip[1]: expected 2 frames, as before, got 1'],
  [[[[1, 2]], [[3, '4']]], 'clip[1][0][1]: expected a number, got string'],
  [[[[1, 2, 3]], [[4, 5, 6]]], 'clip: this clip has 1 joint with 3 coordinates; the model needs 1 with 2'],
])('refusal %# names the place', (clip, message) => {
  expect(() => prepared(clip)).toThrow(message);
});
