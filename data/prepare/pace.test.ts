import { expect, test } from 'vitest';
import { maxDifference, range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { prepareClip } from './preprocess.js';

const FRAMES = 9;

/** One person with two joints on a line. `places` has, for each frame, those of the centre and of the hand. */
function prepared(places, pace) {
  const clip = { channels: 1, frames: places.length, joints: 2, persons: 1, values: Float32Array.from(places.flat()) };
  const preprocessing = { coordinates: 1, centre: 0, parents: [0, 0], features: ['position'], pace };
  return [...prepareClip(clip, { channels: 1, frames: FRAMES, joints: 2, persons: 1, preprocessing })];
}

const handOf = (places, pace) => prepared(places, pace).filter((_, at) => at % 2 === 1);
const still = (frames, hand) => range(frames).map(() => [1, hand]);
/** The hand goes from 1 to 9 beside the centre. */
const reach = (before, after) => [...still(before, 2), ...range(41).map((at) => [1, 2 + at / 5]), ...still(after, 10)];
const EVENLY = range(FRAMES).map((frame) => 1 + frame);

test('pauses get no frames of their own, wherever they are', () => {
  for (const places of [reach(0, 0), reach(40, 0), reach(5, 35)]) {
    // Smoothing blurs the start and the end of the motion, by less than half a frame.
    expect(maxDifference(handOf(places, 1), EVENLY)).toBeLessThan(0.5);
  }
  expect(maxDifference(handOf(reach(40, 0)), handOf(reach(5, 35)))).toBeGreaterThan(5);
});

test('the rest of the share is spaced by time', () => {
  const waiting = (pace) => handOf(reach(40, 0), pace).filter((place) => place === 1).length;
  expect([0, 0.6, 1].map(waiting)).toEqual([5, 2, 1]);
});

test("a tracker's jitter in a pause is not taken for motion", () => {
  const random = new Random(1);
  const jittery = reach(60, 0).map(([centre, hand]) => [centre, hand + random.uniform(-0.2, 0.2)]);
  expect(maxDifference(handOf(jittery, 1), EVENLY)).toBeLessThan(0.8);
});

test('a body that keeps its pose, and a clip of one or two frames, are spaced by time', () => {
  const gliding = range(30).map((frame) => [1 + frame ** 2 / 64, 2 + frame ** 2 / 64]);
  for (const places of [gliding, still(30, 2), still(1, 2), reach(0, 0).slice(0, 2), [[0, 0]]]) {
    expect(maxDifference(prepared(places, 1), prepared(places))).toBeLessThan(1e-3);
  }
});

test('any clip starts and ends where it did, never runs backwards, and is paced alike in any unit', () => {
  const random = new Random(2);
  for (const frames of range(60).map((at) => at + 1)) {
    let hand = 2;
    const places = range(frames).map(() => {
      hand += random.uniform() < 0.5 ? 0 : random.uniform();
      return [1, hand];
    });
    const [even, moved] = [handOf(places), handOf(places, 0.8)];
    expect(maxDifference([moved[0], moved.at(-1)], [even[0], even.at(-1)])).toBeLessThan(1e-5);
    expect(moved).toEqual(moved.toSorted((left, right) => left - right));
    const pixels = places.map((frame) => frame.map((place) => 512 * place));
    const inPixels = handOf(pixels, 0.8).map((place) => place / 512);
    expect(maxDifference(inPixels, moved)).toBeLessThan(1e-4);
  }
});
