import { expect, test } from 'vitest';
import { choose } from './choose.js';
import { possibleLoss } from './noise.js';

const rows = (...pairs) =>
  pairs.map(([validationAccuracy, predictedSeconds]) => ({ validationAccuracy, predictedSeconds }));
const CANDIDATES = rows([0.9, null], [0.895, 8], [0.885, 5], [0.89, 6], [0.5, 1]);
const byLoss = (maxAccuracyLoss, candidates = CANDIDATES) => choose(candidates, { maxAccuracyLoss, maxLatency: null });
const byTime = (maxLatency) => choose(CANDIDATES, { maxAccuracyLoss: null, maxLatency });

test('the fastest within the loss, the limit included', () => {
  expect(byLoss(1.5)).toEqual({ chosen: 2, withinBudget: true });
  expect(byLoss(1.4)).toEqual({ chosen: 3, withinBudget: true });
});

test('the most accurate within the time', () => {
  expect(byTime(7)).toEqual({ chosen: 3, withinBudget: true });
});

test('a budget that none meets gives the nearest that can be encrypted, and says so', () => {
  expect(byLoss(0)).toEqual({ chosen: 1, withinBudget: false });
  expect(byTime(0.5)).toEqual({ chosen: 4, withinBudget: false });
  expect(() => byLoss(1, rows([0.9, null]))).toThrow(/no candidate can be encrypted/);
});

test('a candidate that only ties by luck is not within the budget', () => {
  const marks = (wrong) => ({ shares: Array.from({ length: 100 }, (_, clip) => Number(!wrong(clip))), trials: 100 });
  const [before, lucky] = [marks((clip) => clip < 10), marks((clip) => clip >= 90)];
  const losses = [before, before, lucky].map((after) => possibleLoss(before, after));
  expect(losses).toEqual([0, 0, expect.closeTo(4.5, 1)]);
  const tied = rows([0.9, 3], [0.9, 2], [0.9, 1]).map((row, at) => ({ ...row, possibleLoss: losses[at] }));
  expect(byLoss(1.5, tied).chosen).toBe(1);
});
