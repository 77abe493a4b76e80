import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { inUnitsOf, pixelsMark } from './picture-units.js';

const clipOf = (reach) => ({
  channels: 3,
  frames: 1,
  joints: 33,
  persons: 1,
  values: new Float32Array(99).fill(reach),
});
const datasetOf = (...reaches) => ({ source: 'takes', joints: 33, clips: reaches, read: (at) => clipOf(reaches[at]) });

test('a model is marked by the unit of its training clips, and a mixture is said', () => {
  const notices = [];
  const mark = (...reaches) => pixelsMark(datasetOf(...reaches), { onNotice: (text) => notices.push(text) });
  expect([mark(0.5, 1.4), mark(320, 0, 90), notices]).toEqual([undefined, true, []]);
  expect([mark(320, 0.5, 90), notices]).toEqual([true, [expect.stringContaining('some clips are in pixels')]]);
});

test('only a model of MediaPipe’s joints without the mark gets shares of the picture', () => {
  const pixels = range(33).map(() => [320, 90, -64, 0.9]);
  const first = (input) => inUnitsOf(input, pixels, { width: 640, height: 360 })[0];
  expect(first({ joints: 33, preprocessing: {} })).toEqual([0.5, 0.25, -0.1, 0.9]);
  expect(first({ joints: 33, preprocessing: { pixels: true } })).toEqual(pixels[0]);
  expect(first({ joints: 13, preprocessing: {} })).toEqual(pixels[0]);
});
