import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { Random } from '../common/random.js';
import { byClass, drawEpoch } from './batches.js';
import { recipeSchema } from './config.js';

function draw(counts, schedule = {}, preprocessing = null) {
  const model = { classNames: counts.map(String), preprocessing };
  const labels = counts.flatMap((count, label) => range(count).map(() => label));
  const examples = labels.map((label, index) => ({ index, label }));
  const draws = drawEpoch(model, recipeSchema.parse({ schedule }).schedule, examples, new Random(1));
  expect(new Set(draws.map(({ index, repeat }) => `${index} ${repeat}`)).size).toBe(draws.length);
  return byClass(model, draws).map(({ length }) => length);
}

test('unequal classes are drawn equally often, and nearly equal ones as they come', () => {
  expect(draw([95, 0, 5])).toEqual([50, 0, 50]);
  expect(draw([95, 5], { balance: 0 })).toEqual([95, 5]);
  expect(draw([12, 10])).toEqual([12, 10]);
});

test('an epoch keeps within its bounds, and windows are few and half balanced', () => {
  expect(draw([2, 2], { epochClips: [10, 20] })).toEqual([5, 5]);
  expect(draw([50, 50], { epochClips: [10, 20] })).toEqual([10, 10]);
  expect(draw([9000, 1000], {}, { window: {} })).toEqual([1500, 500]);
});
