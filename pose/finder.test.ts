import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { PoseFinder } from './finder.js';
import { JOINT_NAMES } from './landmarks.js';
import { dollNetworks, pictureOf } from './testing/dolls.js';

/** Each scene is the dolls of one picture, at 10 a second. */
async function film(scenes, { people = undefined, ...picture } = {}) {
  const { networks, runs } = dollNetworks();
  const finder = new PoseFinder(networks, { people });
  const frames = [];
  for (const [at, dolls] of scenes.entries()) frames.push(await finder.find(pictureOf(dolls, picture), at / 10));
  return { frames, runs, tracks: frames.map((found) => found.map(({ track }) => track).join('')) };
}

const walk = (count, from, step, y = 45) => range(count).map((at) => [{ x: from + step * at, y }]);

function expectAt({ points }, joint, x, y) {
  const [foundX, foundY] = points[JOINT_NAMES.indexOf(joint)];
  expect(Math.hypot(foundX - x, foundY - y), `${joint} at ${foundX}, ${foundY}`).toBeLessThan(3);
}

test.each([
  [192, 108],
  [108, 192],
])('joints are in pixels, in a picture of %i by %i', async (width, height) => {
  const { frames } = await film(walk(3, 50, 3, 60), { width, height });
  expectAt(frames[2][0], 'left_hip', 56, 60);
  expectAt(frames[2][0], 'nose', 56, 60 - 0.8 * 24);
});

test.each([1, -1])(
  'somebody who is lost as they fall is found again lying, on the same track (side %i)',
  async (side) => {
    const lying = [{ x: 96 + 10 * side, y: 62, angle: (side * Math.PI) / 2 }];
    const { frames, tracks } = await film([...walk(6, 86, 2), ...range(6).map(() => lying)]);
    expect(tracks.join('')).toMatch(/^1{10,12}$/);
    expectAt(frames.at(-1)[0], 'nose', 96 + (10 + 0.8 * 24) * side, 62);
  },
);

test('a reading that is upside down where somebody stood is not believed', async () => {
  const { tracks } = await film([...walk(6, 86, 2), ...range(8).map(() => [{ x: 96, y: 45, angle: Math.PI }])]);
  expect(tracks.slice(6).join('')).toBe('');
});

test('somebody who was hidden comes back on their track, and somebody elsewhere gets another', async () => {
  const { tracks } = await film([...walk(5, 40, 2), [], [], [], ...walk(3, 50, 2), [], ...walk(3, 160, 2)]);
  expect(tracks.join()).toBe('1,1,1,1,1,,,,1,1,1,,2,2,2');
});

test('at most four are followed, or as many as are asked for, each on one track', async () => {
  const scenes = range(4).map((at) => range(5).map((doll) => ({ x: 30 + 60 * doll + 2 * at, y: 50 })));
  expect((await film(scenes, { width: 320 })).tracks).toEqual(range(4).map(() => '1234'));
  expect((await film(scenes, { width: 320, people: 2 })).tracks.at(-1)).toBe('12');
});

test('somebody who joins is followed within half a second', async () => {
  const scenes = range(10).map((at) => [{ x: 30, y: 50 }, ...(at < 4 ? [] : [{ x: 170 - 4 * at, y: 50 }])]);
  expect((await film(scenes)).tracks.slice(8)).toEqual(['12', '12']);
});

test('a dark picture is brightened', async () => {
  expect((await film(walk(3, 50, 3), { light: 0.2 })).tracks).toEqual(['1', '1', '1']);
});

test('a change of exposure is no motion', async () => {
  const { networks, runs } = dollNetworks();
  const finder = new PoseFinder(networks);
  for (const at of range(8)) await finder.find(pictureOf([], { light: 1 + 0.1 * at }), at / 10);
  expect(runs.detector + runs.landmarks).toBeLessThanOrEqual(2);
});

test('an empty room and somebody who keeps still cost little', async () => {
  const empty = await film(range(20).map(() => []));
  expect(empty.runs.detector + empty.runs.landmarks).toBeLessThanOrEqual(3);
  const still = await film(walk(20, 50, 0));
  expect(still.tracks.join('')).toBe('1'.repeat(20));
  expect(still.runs.landmarks).toBeLessThanOrEqual(9);
});
