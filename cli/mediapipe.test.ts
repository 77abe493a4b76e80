import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { packageRoot } from '../common/package.js';
import { Random } from '../common/random.js';
import { scratchFiles } from '../data/testing/files.js';
import { cliError } from './testing/run.js';

const write = scratchFiles();
const shape = new Random(0);
const STANDING = range(33).map((joint) => [0.5 + shape.uniform(-0.1, 0.1), 0.1 + joint / 40, shape.uniform(-0.1, 0.1)]);

/** A synthetic recording, as pandas saves MediaPipe's landmarks: a wave moves the hands, and a squat all above the knees. */
function recording(action, seed) {
  const random = new Random(seed);
  const [speed, size] = [random.uniform(0.3, 0.6), random.uniform(0.7, 1.1)];
  const rows = range(20 + random.integer(20)).map((frame) => {
    const beat = 0.1 * (1 + Math.sin(speed * frame));
    const landmarks = STANDING.flatMap(([x, y, z], joint) => {
      const moved =
        action === 'wave' ? [x + (joint >= 15 && joint <= 22 ? beat : 0), y, z] : [x, y + (joint < 25 ? beat : 0), z];
      return [...moved.map((value) => size * value + 0.003 * random.normal()), 0.99];
    });
    return [frame, ...landmarks];
  });
  return [['', ...range(132)], ...rows].join('\n');
}

test("the commands of docs/mediapipe.md end in the new recording's class", { timeout: 240_000 }, async () => {
  const clips = range(40).map((seed) => {
    const action = seed % 2 ? 'wave' : 'squat';
    return [`clips/${action}/${seed}.csv`, recording(action, seed)];
  });
  const cwd = write({
    ...Object.fromEntries(clips),
    'new.csv': recording('wave', 99),
    'coco.csv': `${range(34).map((value) => value + 0.5)}`,
  });
  const page = readFileSync(join(packageRoot, 'docs', 'mediapipe.md'), 'utf8');
  const blocks = [...page.matchAll(/```sh\n([^`]*)```/g)].map(([, commands]) => commands);
  const env = { ...process.env, NODE: process.execPath, MAIN: join(packageRoot, 'dist', 'cli', 'main.js') };
  const outputs = [];
  for (const commands of blocks) {
    const script = `cryptogcn() { "$NODE" "$MAIN" "$@"; }\n${commands.replace('train ', 'train --epochs 3 ')}`;
    outputs.push((await promisify(execFile)('sh', ['-ec', script], { cwd, env })).stdout);
  }
  expect(outputs[0]).toContain('mediapipe-pose');
  expect(existsSync(join(cwd, 'clip.svg'))).toBe(true);
  expect(blocks.at(-1)).toContain('--encrypted');
  expect(outputs.at(-1)).toMatch(/^new +wave\b/m);

  expect(await cliError(['predict', '--model', 'run/model.safetensors', '--data', 'coco.csv'], { cwd })).toContain(
    'these clips have 17 joints with 2 coordinates; the model needs 33 with 3',
  );
});
