import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { argMax } from './common/arrays.js';
import { packageRoot } from './common/package.js';
import { scratchFolders } from './common/testing/folders.js';
import { npyHeader } from './data/python/npy.js';
import * as library from './index.js';
import { forward } from './model/forward.js';
import { randomModel, smallArchitecture } from './model/testing/random.js';

const folder = scratchFolders();

test('the exports are the ones that are promised', () => {
  const promised = `CryptoGcnError DecryptionError InputError PlanError TrainingError compile decrypt detect encrypt
    evaluate importModel infer keygen loadConfig loadModel openDataset plan predict prune query saveModel serve train`;
  expect(Object.keys(library).sort()).toEqual(promised.split(/\s+/));
});

test('the program on the library’s page runs', async () => {
  const cwd = folder();
  const { model, inputs } = randomModel(smallArchitecture({ frames: 4, joints: 2 }));
  await library.saveModel(join(cwd, 'model.safetensors'), model);
  writeFileSync(join(cwd, 'clips.npy'), Buffer.concat([npyHeader([1, 2, 4, 2, 1]), new Uint8Array(inputs[0].buffer)]));
  writeFileSync(
    join(cwd, 'program.mjs'),
    /```js\n([^`]+from 'cryptogcn';[^`]+)```/.exec(readFileSync(join(packageRoot, 'docs', 'library.md'), 'utf8'))[1],
  );
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(packageRoot, join(cwd, 'node_modules', 'cryptogcn'));
  const output = execFileSync(process.execPath, ['program.mjs'], { cwd, encoding: 'utf8' });
  expect(output).toBe(`128 bits of security\n0 ${argMax(forward(model, inputs[0]))}\n`);
});
