import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { holdOutGroups, holdOutValidation } from './hold-out.js';
import { gatherSplits, selectSplit, statedSplit, withSubjectSplit } from './split.js';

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

/** Each subject does each of three classes before each of two cameras. */
const study = (subjects) =>
  subjects.flatMap((subject) => range(6).map((at) => ({ subject, camera: `${at % 2}`, label: at % 3 })));
const valuesOf = (clips, indices, field) => [...new Set(indices.map((index) => clips[index][field]))];

test.each([
  [
    ['P0', 'P1', 'P2', 'P3', 'P10'],
    ['P1', 'P3'],
  ],
  [
    ['cy', 'al', 'bo'],
    ['cy', 'al'],
  ],
  [
    ['2', '4', '6', '8'],
    ['2', '6'],
  ],
])('of the subjects %j, %j train', (subjects, training) => {
  const clips = study(subjects);
  const dataset = { clips, splits: withSubjectSplit({}, clips) };
  const { name, train, test: held } = selectSplit(dataset);
  expect([name, statedSplit(dataset)]).toEqual(['cross-subject', undefined]);
  expect(valuesOf(clips, train, 'subject')).toEqual(training);
  expect(valuesOf(clips, held, 'subject')).toEqual(subjects.filter((subject) => !training.includes(subject)));
});

test("the data's own splits stay first, and its own cross-subject stays", () => {
  const [clips, own] = [study(['1', '2']), { train: [0], test: [1] }];
  expect(Object.keys(withSubjectSplit({ xview: own }, clips))).toEqual(['xview', 'cross-subject']);
  expect(withSubjectSplit({ xsub: own }, clips)).toEqual({ xsub: own });
  expect(withSubjectSplit({}, study(['1']))).toEqual({});
});

test('where odd subjects are one class and even ones the other, both sides get both', () => {
  const clips = range(16).map((at) => ({ subject: `${at % 8}`, label: at % 2 }));
  const { train, test: held } = withSubjectSplit({}, clips)['cross-subject'];
  for (const side of [train, held]) {
    expect([valuesOf(clips, side, 'label').length, valuesOf(clips, side, 'subject').length]).toEqual([2, 4]);
  }
});

test('validation takes a whole subject, a camera where asked, and clips where groups cost too much', () => {
  const clips = study(['1', '2', '3', '4']);
  const subject = holdOutGroups({ clips }, range(24), 0.1, 0);
  expect([subject.by, subject.validation.length]).toEqual(['subject', 6]);
  expect(valuesOf(clips, subject.validation, 'subject')).toHaveLength(1);
  expect(valuesOf(clips, holdOutGroups({ clips }, range(24), 0.1, 0, 'camera').validation, 'camera')).toHaveLength(1);
  expect(holdOutGroups({ clips }, range(12), 0.1, 0).by).toBe('clip');
  expect(holdOutGroups({ clips }, range(24), 0, 0).validation).toEqual([]);
});

test('validation never takes the only subject of a class, nor a part of a recording', () => {
  const clips = [...study(['1', '2', '3', '4']), { subject: '2', label: 3 }];
  for (const seed of range(12)) {
    const { validation } = holdOutGroups({ clips }, range(25), 0.1, seed);
    expect(['1', '3', '4']).toContain(valuesOf(clips, validation, 'subject').join());
  }
  const windows = range(20).map((at) => ({ recording: `${at % 2}`, label: at % 2 }));
  expect(holdOutGroups({ clips: windows }, range(20), 0.1, 0)).toMatchObject({ by: 'recording', validation: [] });
});

test('the people of one recording are tested together', () => {
  const clips = range(20).map((at) => ({ recording: `${at >> 1}`, track: `${at % 2}`, label: at % 2 }));
  const { test: held } = selectSplit({ clips, splits: {} });
  expect([held.length, valuesOf(clips, held, 'recording').length]).toEqual([4, 2]);
});
