import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { csvOf, openNoted } from '../testing/bodies.js';
import { scratchFiles } from '../testing/files.js';
import { readRecordings } from './whole-file.js';

const write = scratchFiles();
const NAMES = ['LHip', 'RHip', 'Nose', 'LShoulder', 'RShoulder'];
const pose = (x) => range(5).map((joint) => [x + joint, 100 + 10 * joint]);
const newestFirst = csvOf([
  ['video,frame,time,track', NAMES.map((name) => [`${name}_x`, `${name}_y`])],
  ...[3, 2, 1].flatMap((frame) =>
    ['a', 'b'].flatMap((video) => [4, 7].map((track) => [video, frame, frame / 10, track, pose(100 * track + frame)])),
  ),
]);
const scored = JSON.stringify(range(3).map((frame) => pose(50 + frame).map((point) => [...point, 0.5])));

test.each([
  ['room.csv', newestFirst, ['a#4', 'a#7', 'b#4', 'b#7']],
  ['room.json', scored, ['room']],
])('%s is read as a data set of whole recordings is', async (name, text, ids) => {
  const dataset = await openNoted(write({ [name]: text }, name), { whole: true });
  const found = await readRecordings(Buffer.from(text), name);
  expect(found.map(({ id }) => id)).toEqual(ids);
  for (const [index, { clip, timeline, confidence }] of found.entries()) {
    expect([clip.values, confidence]).toEqual([dataset.read(index).values, dataset.confidence]);
    expect(timeline.seconds).toEqual(dataset.timeline(index).seconds);
  }
});
