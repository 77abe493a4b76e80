import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { scratchFolders } from '../common/testing/folders.js';
import { openDataset } from '../data/open.js';
import { labelRuns } from '../data/windows/frame-labels.js';
import { performerIn, tableOfTakes } from './takes-table.js';

const scratch = scratchFolders();

test('each take is read as a recording with its label, which no spreadsheet runs', async () => {
  const pose = range(33).map((joint) => [160, 4 * (1 + joint), -25, 0.9]);
  const takes = ['wave', 'wave', 'größer, "viel"', '=1+1', "'=1", '@a', '-x', "'tis"].map((label, take) => ({
    name: `take-${take}`,
    label,
    frames: range(3).map((at) => ({
      number: 3 * take + at,
      seconds: (3 * take + at) / 30,
      pose: at === 1 ? null : pose,
    })),
  }));
  const [path, table] = [join(scratch(), 'takes.csv'), tableOfTakes(takes)];
  expect(table).not.toMatch(/,"[=+\-@]/);
  writeFileSync(path, table);
  const dataset = await openDataset(path, { whole: true });
  expect(dataset).toMatchObject({ graph: 'mediapipe-pose', channels: 3, missing: { frames: takes.length } });
  expect(takes.map((_, take) => labelRuns(dataset, take))).toEqual(
    takes.map(({ label }) => [{ label, from: 0, to: 3 }]),
  );
  expect(dataset.read(2).values[3 * 33 + 15]).toBe(64);
});

test('a take follows the person seen longest, through a new track, and never a bystander', () => {
  const frames = ['a', 'ba', 'a', 'b', '', 'c'].map((tracks) => [...tracks].map((track) => ({ track, points: track })));
  expect(performerIn(frames)).toEqual(['a', 'a', 'a', null, null, 'c']);
});
