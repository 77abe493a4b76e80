import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { handCsv, scratchFiles } from '../../data/testing/files.js';
import { cliError, cliJson, runCli } from '../testing/run.js';

const write = scratchFiles();

test('reports a data set, and draws every bone of each frame', async () => {
  const folder = write({ 'a&b/1.csv': handCsv(3), 'wave/1.csv': handCsv(5), 'wave/2.csv': '' });
  const picture = join(write({}), 'clip.svg');
  expect(await cliError(['inspect', folder, '--picture', picture.replace('.svg', '.png')])).toMatch(/ends in \.svg/);
  expect(await cliJson(['inspect', folder, '--picture', picture])).toMatchObject({
    format: 'csv',
    clips: 2,
    skipped: [{ id: 'wave/2', reason: expect.stringContaining('is empty') }],
    classes: 2,
    joints: 21,
    frames: { min: 3, max: 5 },
    splits: {},
  });
  const svg = readFileSync(picture, 'utf8');
  expect(svg.match(/<line /g)).toHaveLength(21 * 4);
  expect(svg).not.toMatch(/NaN|a&b/);
  expect((await runCli(['inspect', folder])).stdout).toMatch(/graph +mediapipe-hand/);
});

test('says when the graph does not fit the clips', async () => {
  expect(await cliError(['inspect', write({ 'a.csv': handCsv(2) }), '--graph', 'coco-17'])).toContain(
    'these clips have 21 joints; the graph coco-17 has 17',
  );
});
