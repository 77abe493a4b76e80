import { expect, test } from 'vitest';
import { pathFacts } from './path-facts.js';

test.each([
  ['a10_s1_t2_skeleton', { nameLabel: 'a10', subject: '1' }],
  ['a01_s02_e03_skeleton3D', { nameLabel: 'a1', subject: '2' }],
  ['C2S10A5T3', { nameLabel: 'a5', subject: '10', camera: '2' }],
  ['joints_s01_e01', { nameLabel: null, subject: '1' }],
  ['sit_down_subject_3_trial_2', { nameLabel: 'sit_down', subject: '3' }],
  ['fall/Subject 4/cam2/01', { folderLabel: 'fall', subject: '4', camera: '2' }],
  ['exercise_2', { nameLabel: 'exercise', subject: undefined }],
  ['c3/01', { folderLabel: 'c3', camera: undefined }],
])('%s', (path, expected) => {
  expect(pathFacts([path])[0]).toMatchObject(expected);
});

test('a lone letter and number is a subject only beside another source of classes', () => {
  const subjects = (...paths) => pathFacts(paths).map(({ subject }) => subject);
  expect(subjects('s1/wave', 's1/clap', 's2/wave', 's2/clap')).toEqual(['1', '1', '2', '2']);
  expect(subjects('s1/1', 's1/2', 's2/1', 's2/2')).toEqual([undefined, undefined, undefined, undefined]);
});
