import { expect, test } from 'vitest';
import { drawClip } from './picture.js';

const graph = {
  name: 'spine',
  joints: 2,
  edges: [[0, 1]],
  centre: 0,
  landmarks: { hip: [0], neck: [1], left: [0], right: [0] },
};

test.each([1, -1])('draws the neck above the hip where y has the sign %i', (sign) => {
  const clip = { channels: 2, frames: 1, joints: 2, persons: 1, values: Float32Array.of(5, 5, sign, 2 * sign) };
  expect(drawClip(clip, graph, 'clip')).toContain('<line x1="220" y1="422" x2="220" y2="18"/>');
});
