import { expect, test } from 'vitest';
import { maxAbs, maxDifference, range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { builtinGraph } from '../graphs/skeletons.js';
import { augmentationSchema } from './augment.js';
import { channelCount } from './features.js';
import { preprocessingConfigSchema, resolvePreprocessing, withBounds } from './fit-preprocessing.js';
import { bodyCount, checkFits, prepareClip, preprocessingSchema } from './preprocess.js';

/** `points[frame][person][joint]` is a list of values. */
function clipOf(points) {
  const [frames, persons, joints, channels] = [points, points[0], points[0][0], points[0][0][0]].map((a) => a.length);
  const values = range(channels).flatMap((channel) =>
    points.flatMap((frame) => range(joints).flatMap((joint) => frame.map((person) => person[joint][channel]))),
  );
  return { channels, frames, joints, persons, values: Float32Array.from(values) };
}

const datasetOf = (clips, extra = {}) => ({ source: 'clips', ...clips[0], clips, read: (i) => clips[i], ...extra });
const STICK = { name: 'stick', joints: 2, edges: [[0, 1]], centre: 0 };

function specFor(dataset, graph, config, shape) {
  const preprocessing = resolvePreprocessing(preprocessingConfigSchema.parse(config), dataset, graph);
  return { channels: channelCount(preprocessing), joints: graph.joints, persons: 1, preprocessing, ...shape };
}

/** Frames of one person with two joints, each frame written as x0 y0 x1 y1. */
const stick = (...frames) => clipOf(frames.map((frame) => [[frame.slice(0, 2), frame.slice(2)]]));
const prepared = (clip, config, shape) => [...prepareClip(clip, specFor(datasetOf([clip]), STICK, config, shape))];

function randomPoints(random, frames) {
  return range(frames).map(() => [range(20).map(() => range(3).map(() => random.normal()))]);
}

test('each feature, on a stick that slides and turns', () => {
  const clip = stick([9, 5, 9, 7], [11, 5, 14, 9]);
  const feature = (name) => prepared(clip, { features: [name] }, { frames: 2 });
  expect(feature('position')).toEqual([-1, -1, 1, 4, 0, 2, 0, 4]);
  expect(feature('relative')).toEqual([0, 0, 0, 3, 0, 2, 0, 4]);
  expect(feature('bone')).toEqual([0, 0, 0, 0.6, 0, 1, 0, 0.8].map(Math.fround));
  expect(feature('velocity')).toEqual([2, 5, 0, 0, 0, 2, 0, 0]);
});

test('empty frames are dropped, and a missing joint stays where it was seen', () => {
  const gappy = stick([1, 1, 0, 0], [0, 0, 0, 0], [2, 1, 2, 3], [3, 1, 0, 0], [0, 0, 0, 0]);
  const whole = stick([1, 1, 2, 3], [2, 1, 2, 3], [3, 1, 2, 3]);
  expect(prepared(gappy, {}, { frames: 5 })).toEqual(prepared(whole, {}, { frames: 5 }));
});

test('one frame is repeated, an absent person is zeros, and so is a clip of nobody', () => {
  expect(prepared(stick([1, 1, 3, 4]), {}, { frames: 2, persons: 2 })).toEqual([
    0, 0, 2, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 3, 0,
  ]);
  const everything = { normaliseSize: true, features: ['position', 'bone', 'velocity'] };
  expect(maxAbs(prepared(stick([0, 0, 0, 0]), everything, { frames: 3 }))).toBe(0);
});

test('a confidence is a channel of its own, and is never moved or scaled', () => {
  const clip = clipOf([
    [
      [
        [100, 100, 0.5],
        [100, 300, 0.25],
      ],
    ],
  ]);
  const config = { alignView: true, normaliseSize: true, features: ['position', 'confidence'] };
  const spec = specFor(datasetOf([clip], { confidence: true }), STICK, config, { frames: 1 });
  expect([...prepareClip(clip, spec)]).toEqual([0, 0, 0, 1, 0.5, 0.25]);
});

test('alignment and size normalisation undo a turn, a shift and a change of unit', () => {
  const points = randomPoints(new Random(1), 9);
  const move = ([x, y, z]) => [0.6 * x + 0.8 * z, -0.8 * x + 0.6 * z, -y].map((value) => 300 * value + 50);
  const moved = points.map((frame) => frame.map((person) => person.map(move)));
  const config = { alignView: true, normaliseSize: true, features: ['position', 'relative', 'bone', 'velocity'] };
  const spec = specFor(datasetOf([clipOf(points)]), builtinGraph('kinect-20'), config, { frames: 6 });
  expect(maxDifference(prepareClip(clipOf(points), spec), prepareClip(clipOf(moved), spec))).toBeLessThan(1e-4);
});

test('bounds hold an outlier to the spread of the training clips', () => {
  const random = new Random(2);
  const dataset = datasetOf(range(40).map(() => clipOf(randomPoints(random, 4))));
  const spec = specFor(dataset, builtinGraph('kinect-20'), {}, { frames: 4 });
  const training = { dataset, clips: range(40), augmentation: augmentationSchema.parse({}) };
  const preprocessing = preprocessingSchema.parse(withBounds(spec.preprocessing, 4, spec, training));
  const wild = { ...dataset.read(0), values: dataset.read(0).values.map((value) => 1e6 * value) };
  const largest = maxAbs(prepareClip(wild, { ...spec, preprocessing }));
  expect(largest).toBeGreaterThan(4);
  expect(largest).toBeLessThan(7);
});

test('augmentation follows its seed, and turns keep lengths', () => {
  const clip = clipOf(randomPoints(new Random(3), 1));
  const spec = specFor(datasetOf([clip]), builtinGraph('kinect-20'), {}, { frames: 1 });
  const augmentation = augmentationSchema.parse({ yaw: 60, pitch: 30, roll: 10 });
  const varied = (seed) => prepareClip(clip, spec, { augmentation, random: new Random(seed) });
  expect(varied(1)).toEqual(varied(1));
  expect(maxDifference(varied(1), varied(2))).toBeGreaterThan(0.1);
  expect(Math.hypot(...varied(1))).toBeCloseTo(Math.hypot(...prepareClip(clip, spec)), 4);
});

test('without preprocessing the values pass as they are, and the shape must match', () => {
  const clip = stick([1, 2, 0, 0], [5, 6, 7, 8]);
  const spec = { channels: 2, frames: 2, joints: 2, persons: 1, preprocessing: null };
  expect(prepareClip(clip, spec)).toEqual(clip.values);
  expect(() => checkFits(datasetOf([clip]), { ...spec, frames: 3 })).toThrow(/have 2 frames.*needs exactly 3 frames/);
});

test("data that does not fit is described in the user's terms", () => {
  const spec = specFor({ channels: 3 }, builtinGraph('ntu-25'), {}, { frames: 8 });
  const data = (extra) => ({ source: 'poses', clips: [{ frames: 5 }], persons: 1, ...extra });
  expect(() => checkFits(data({ joints: 17, channels: 2 }), spec)).toThrow(
    'poses: these clips have 17 joints with 2 coordinates; the model needs 25 with 3',
  );
  expect(() => checkFits(data({ joints: 25, channels: 3, confidence: true }), spec)).toThrow(/and a confidence;/);
  checkFits(data({ joints: 25, channels: 4, confidence: true }), spec);
});

test('the aligned feature does not see how the body is turned, and the position does', () => {
  const points = randomPoints(new Random(4), 5);
  const turned = points.map((frame) => frame.map((person) => person.map(([x, y, z]) => [z, x, y])));
  const change = (feature) => {
    const spec = specFor(
      datasetOf([clipOf(points)]),
      builtinGraph('kinect-20'),
      { features: [feature] },
      { frames: 4 },
    );
    return maxDifference(prepareClip(clipOf(points), spec), prepareClip(clipOf(turned), spec));
  };
  expect(change('aligned')).toBeLessThan(1e-4);
  expect(change('position')).toBeGreaterThan(1);
  const flat = stick([9, 5, 9, 7], [11, 5, 14, 9]);
  expect(prepared(flat, { features: ['aligned'] }, { frames: 2 })).toEqual(
    prepared(flat, { features: ['relative'] }, { frames: 2 }),
  );
});

test('views are further bodies: here the clip, its second half, and its mirror image with the joints swapped', () => {
  const clip = stick([1, 1, 3, 1], [2, 1, 6, 1], [3, 1, 9, 1]);
  const views = [{}, { crop: [0.5, 1] }, { mirror: true }];
  const spec = specFor(datasetOf([clip]), STICK, { views }, { frames: 2, persons: 2 });
  spec.preprocessing.twins = [1, 0];
  expect(bodyCount(spec)).toBe(6);
  const xOf = (body) => [...prepareClip(clip, spec).slice(0, 24)].filter((_, at) => at % 6 === body).map((x) => x + 0);
  expect([0, 2, 4, 1].map(xOf)).toEqual([
    [-1, 1, 1, 7],
    [0, 4, 1, 7],
    [-1, 1, -7, -1],
    [0, 0, 0, 0],
  ]);
  const variation = { augmentation: augmentationSchema.parse({}), random: new Random(1) };
  expect(prepareClip(clip, spec, variation)).toHaveLength(16);
});

test('a build shifts a joint for the whole clip and noise for a frame, in bone lengths, and nobody is added', () => {
  const clip = stick([100, 100, 100, 300], [100, 100, 100, 300]);
  const spec = specFor(datasetOf([clip]), STICK, {}, { frames: 2, persons: 2 });
  const shaken = (how) =>
    prepareClip(clip, spec, { augmentation: augmentationSchema.parse(how), random: new Random(1) });
  const [built, noisy] = [shaken({ build: 0.1 }), shaken({ noise: 0.1 })];
  expect(built[0]).toBe(built[4]);
  expect(noisy[0]).not.toBe(noisy[4]);
  for (const values of [built, noisy]) {
    expect(maxDifference(values, prepareClip(clip, spec))).toBeGreaterThan(5);
    expect(maxDifference(values, prepareClip(clip, spec))).toBeLessThan(20);
    expect(maxAbs(values.filter((_, at) => at % 2 === 1))).toBe(0);
  }
});
