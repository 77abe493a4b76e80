import { expect, test } from 'vitest';
import { builtinGraph } from '../graphs/skeletons.js';
import { ACTIONS, jointPositions, STANDING } from './body.js';
import { syntheticDataset } from './synthetic.js';

test('the seed decides the clips, and both halves of the split hold every class', () => {
  const dataset = syntheticDataset({ clips: 40, seed: 1 });
  expect(syntheticDataset({ clips: 40, seed: 1 }).fingerprint).toBe(dataset.fingerprint);
  expect(syntheticDataset({ clips: 40, seed: 2 }).fingerprint).not.toBe(dataset.fingerprint);
  const { train, test: held } = dataset.splits.synthetic;
  expect(new Set([...train, ...held]).size).toBe(40);
  for (const half of [train, held]) expect(new Set(half.map((index) => dataset.clips[index].label)).size).toBe(8);
});

test("the graph's bones keep their lengths through every action", () => {
  const lengths = (posture, side) => {
    const points = jointPositions({ ...STANDING, ...posture }, side, 1);
    return builtinGraph('ntu-25').edges.map(([one, other]) =>
      Math.hypot(...points[one].map((value, axis) => value - points[other][axis])),
    );
  };
  const atRest = lengths({}, 1).map((length) => expect.closeTo(length, 1.5));
  for (const action of Object.values(ACTIONS)) expect(lengths(action(0.9), -1)).toEqual(atRest);
});
