import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { scratchFolders } from '../common/testing/folders.js';
import { openDataset } from '../data/open.js';
import { labelRuns } from '../data/windows/frame-labels.js';
import { labelProblem, tableOfTakes } from './takes-table.js';

const scratch = scratchFolders();

test('each take is read as a recording with its label, and a frame that shows nobody keeps its place', async () => {
  const pose = range(33).map((joint) => [0.5, (1 + joint) / 64, -0.25, 0.9]);
  const takes = ['wave', 'wave', 'größer, "viel"'].map((label, take) => ({
    name: `take-${take}`,
    label,
    shots: range(3).map((at) => ({
      number: 3 * take + at,
      seconds: (3 * take + at) / 30,
      pose: at === 1 ? null : pose,
    })),
  }));
  const path = join(scratch(), 'takes.csv');
  writeFileSync(path, tableOfTakes(takes));
  const dataset = await openDataset(path, { whole: true });
  expect(dataset).toMatchObject({ graph: 'mediapipe-pose', channels: 3, missing: { frames: 3 } });
  expect(range(3).map((take) => labelRuns(dataset, take))).toEqual(
    takes.map(({ label }) => [{ label, from: 0, to: 3 }]),
  );
  expect(dataset.read(2).values[3 * 33 + 15]).toBe(16 / 64);
});

test('a label that a spreadsheet would run is refused', () => {
  expect(['=1+1', '@a', '', 'sit-up'].map((label) => labelProblem(label) !== undefined)).toEqual([
    true,
    true,
    true,
    false,
  ]);
});
