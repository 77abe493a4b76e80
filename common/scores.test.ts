import { expect, test } from 'vitest';
import { scoreNotices, scoresOf, shareInterval } from './scores.js';

test('a model that never says fall does not hide behind its 95%', () => {
  const scores = scoresOf(
    [
      [0, 5, 0],
      [0, 95, 0],
      [0, 0, 0],
    ],
    ['fall', 'walk', 'sit'],
  );
  expect(scores).toMatchObject({ balancedAccuracy: 0.5, majorityAccuracy: 0.95 });
  expect(scores.perClass).toEqual([
    { className: 'fall', clips: 5, recall: 0, precision: null },
    { className: 'walk', clips: 95, recall: 1, precision: 0.95 },
    { className: 'sit', clips: 0, recall: null, precision: null },
  ]);
  expect(scoreNotices(scores)).toEqual([
    'never predicted on the test clips: "fall"',
    'not tested, for lack of a test clip: "sit"',
    'the model does no better than always saying "walk", which scores 95.0%',
  ]);
  expect(scoreNotices(null)[0]).toContain('nothing was tested');
});

test('a clip without an answer lowers recall, and no precision', () => {
  const scores = scoresOf(
    [
      [3, 0, 1],
      [0, 4, 0],
    ],
    ['a', 'b'],
  );
  expect(scores.perClass[0]).toEqual({ className: 'a', clips: 4, recall: 0.75, precision: 1 });
  expect(scoreNotices(scores)).toEqual([]);
});

test("the interval's ends are the shares from which the seen one lies 1.96 deviations", () => {
  for (const end of Object.values(shareInterval(0.95, 100))) {
    expect(Math.abs(0.95 - end) / Math.sqrt((end * (1 - end)) / 100)).toBeCloseTo(1.96, 3);
  }
  expect(shareInterval(1, 1)).toEqual({ low: expect.closeTo(0.2065, 4), high: 1 });
});
