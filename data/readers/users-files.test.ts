import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { needShared } from '../../common/testing/folders.js';
import { summarise } from '../inspect/summary.js';
import { openNoted } from '../testing/bodies.js';
import { fixture, jointOf, scratchFiles } from '../testing/files.js';

scratchFiles();

test.each(readdirSync(fixture('users-files')))('reads %s without being asked twice', async (name) => {
  const folder = join(fixture('users-files'), name);
  const { note, data, args, mayAsk, coordinates, ...expected } = JSON.parse(
    readFileSync(join(folder, 'expected.json'), 'utf8'),
  );
  const dataset = await openNoted(join(folder, data), { axes: args?.[1] });
  expect({
    ...dataset,
    clips: dataset.clips.length,
    frames: dataset.clips.map(({ frames }) => frames),
    emptyFrames: dataset.missing.frames,
    missingJoints: dataset.missing.joints,
  }).toMatchObject(expected);
  for (const [clip, frame, joint, values] of coordinates) {
    expect(jointOf(dataset.read(clip), frame, joint)).toEqual(values.map((value) => expect.closeTo(value, 3)));
  }
});

test.for([
  ['utd-mhad', { clips: 861, classes: 27, graph: 'utd-20', splits: { 'cross-subject': { train: 431, test: 430 } } }],
  [
    'utkinect',
    { clips: 20, classes: 10, graph: 'kinect-20', persons: 1, splits: { 'cross-subject': { train: 10, test: 10 } } },
  ],
  ['up-fall', { clips: 164, classNames: ['0', '1'], graph: 'mediapipe-pose', subjects: ['1', '3', '4', '7', '10'] }],
])('opens %s as it is', { timeout: 60_000 }, async ([name, expected], context) => {
  const labels = name === 'utkinect' ? needShared(context, 'data', 'utkinect-intervals.csv') : undefined;
  expect(summarise(await openNoted(needShared(context, 'data', name), { labels }))).toMatchObject({
    ...expected,
    skipped: [],
  });
});
