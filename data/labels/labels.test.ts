import { expect, test } from 'vitest';
import { labelsFor, numberNames } from './labels.js';

const datasetOf = (classNames, labels, numberedClasses = false) => ({
  source: 'clips',
  classNames,
  clips: labels.map((label) => ({ label })),
  numberedClasses,
});

test("matches a subset's classes by name", () => {
  expect(labelsFor(datasetOf(['Sit_Down'], [0, undefined]), ['clap', 'sit down'])).toEqual([1, undefined]);
});

test('matches by position where one side has only numbers', () => {
  expect(labelsFor(datasetOf(['a', 'b', 'c'], [1], true), numberNames(2))).toEqual([1]);
  expect(labelsFor(datasetOf(numberNames(2), [1], true), ['a', 'b', 'c'])).toEqual([1]);
  expect(labelsFor(datasetOf(['a', 'b'], [1]), numberNames(2))).toEqual([1]);
});

test('refuses what it would have to guess', () => {
  expect(() => labelsFor(datasetOf(['b'], [0]), numberNames(2))).toThrow('--class-names');
  expect(() => labelsFor(datasetOf(['a', 'z'], [0, 1]), ['a', 'b'])).toThrow('has clips labelled "z"');
});
