import { expect, test } from 'vitest';
import { range } from '../../../common/arrays.js';
import { builtinGraph } from '../../../data/graphs/skeletons.js';
import { fitTwoDistances } from './joint-fit.js';

test.for(['ntu-25', 'kinect-20', 'utd-20', 'coco-17', 'openpose-18', 'body-25'])('%s fits two distances', (name) => {
  const { joints, edges } = builtinGraph(name);
  const places = fitTwoDistances(joints, edges);
  expect(places.toSorted((left, right) => left - right)).toEqual(range(joints));
  expect(new Set(edges.map(([first, second]) => Math.abs(places[first] - places[second]))).size).toBe(2);
});

test('loops and loose joints are placed too, and four joints that all touch cannot be', () => {
  const edges = [
    [0, 5],
    [5, 3],
    [3, 0],
    [5, 1],
  ];
  const places = fitTwoDistances(6, edges);
  expect(new Set(places).size).toBe(6);
  for (const [first, second] of edges) expect(Math.abs(places[first] - places[second])).toBeLessThan(3);
  expect(fitTwoDistances(6, [...edges, [1, 0], [1, 3]])).toBeUndefined();
});
