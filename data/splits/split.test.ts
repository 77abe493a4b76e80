import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { gatherSplits, holdOutValidation, selectSplit } from './split.js';

const datasetOf = (labels, splits = {}) => ({
  source: 'clips',
  clips: labels.map((label) => ({ label })),
  classNames: ['a', 'b', 'c'],
  splits,
});

test('chooses the first split, or one by any of its usual names', () => {
  const dataset = datasetOf([0, 1], { xsub: { train: [0], test: [1] }, 'cross-view': { train: [1], test: [0] } });
  expect(selectSplit(dataset)).toEqual({ name: 'xsub', defined: true, train: [0], test: [1] });
  expect(selectSplit(dataset, 'XView').test).toEqual([0]);
  expect(selectSplit(dataset, 'all')).toMatchObject({ defined: false, train: [0, 1], test: [] });
  expect(() => selectSplit(dataset, 'other')).toThrow('choose xsub, cross-view, hold-out or all');
});

test('without a split, a fifth of each class is held out', () => {
  const { defined, train, test: held } = selectSplit(datasetOf(range(30).map((clip) => clip % 3)));
  expect(defined).toBe(false);
  expect(held.map((clip) => clip % 3).sort()).toEqual([0, 0, 1, 1, 2, 2]);
  expect([...train, ...held].sort((left, right) => left - right)).toEqual(range(30));
});

test('validation leaves each class a clip to train on', () => {
  const { train, validation } = holdOutValidation(datasetOf([0, 1, 1, 2]), range(4), 0.9, 1);
  expect([train.length, validation.length]).toEqual([3, 1]);
  expect(holdOutValidation(datasetOf([0, 0, 0]), range(3), 0, 1).validation).toEqual([]);
});

test('validation clips test only where no others do', () => {
  expect(gatherSplits([{ a: 'train', b: 'train' }, { a: 'validation', b: 'validation' }, { b: 'test' }])).toEqual({
    a: { train: [0], test: [1] },
    b: { train: [0], test: [2] },
    'b-val': { train: [0], test: [1] },
  });
});
