import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { readFrames } from './skeleton-frames.js';

const read = (text, name) => readFrames(new TextEncoder().encode(text), name, {});

test('people whose rows follow one another are played side by side', async () => {
  const header = ['frame', 'track_id', ...range(17).flatMap((joint) => [`x${joint}`, `y${joint}`])];
  const row = (frame, track) => [frame, track, ...range(34).map((at) => 100 * track + at + frame)];
  const { frames } = await read([header, row(1, 7), row(2, 7), row(0, 3), row(1, 3)].join('\n'), 'two.csv');
  const tracks = frames.map(({ number, people }) => `${number}: ${people.map(({ track }) => track).sort()}`);
  expect(tracks).toEqual(['0: 3', '1: 3,7', '2: 7']);
});

test('a table with the newest row first is played by its times', async () => {
  const values = range(17).flatMap((joint) => [`x${joint}`, `y${joint}`]);
  for (const columns of [['frame', 'time'], ['time']]) {
    const rows = [3, 2, 1].map((frame) => [
      ...[frame, frame / 10].slice(-columns.length),
      ...values.map((_, at) => at + frame),
    ]);
    const { frames } = await read([[...columns, ...values], ...rows].join('\n'), 'newest.csv');
    expect(frames.map(({ seconds, people }) => [seconds, people[0].points.values[0]])).toEqual([
      [0.1, 1],
      [0.2, 2],
      [0.3, 3],
    ]);
  }
});

test('a bare array may have a confidence, and a frame of another shape is named', async () => {
  const pose = range(33).map(() => [0.2, 0.4, -0.1, 0.9]);
  expect(await read(JSON.stringify([[], pose]), 'a.json')).toMatchObject({ joints: 33, coordinates: 3 });
  await expect(read(JSON.stringify([pose, pose.slice(1)]), 'a.json')).rejects.toThrow('frame 1: expected 33 joints');
});
