import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { packageRoot } from '../common/package.js';
import { scratchFolders } from '../common/testing/folders.js';
import { saveModel } from '../model/model.js';
import { randomModel, smallArchitecture } from '../model/testing/random.js';
import { needAddon } from './testing/run.js';

const scratch = scratchFolders();
const built = (path) => JSON.stringify(pathToFileURL(join(packageRoot, 'dist', path)));

/** One clip in a process of its own, whose peak is then the run's alone. */
const RUN = `
  import { planEncryption } from ${built('he/plan.js')};
  import { loadModel } from ${built('model/model.js')};
  import { typicalInput } from ${built('model/typical-input.js')};
  import { classifyEncrypted } from ${built('run/classify.js')};
  const model = await loadModel(process.argv[1]);
  const plan = planEncryption(model, { layout: 'channel', engine: 'native' });
  const { outcomes } = await classifyEncrypted(plan, { count: 1, read: () => typicalInput(model, 0) }, 'native');
  const peak = 1024 * process.resourceUsage().maxRSS;
  console.log(JSON.stringify({ outcomes, peak, predicted: plan.summary.memoryBytes, working: plan.workingBytes }));
`;

test('the predicted memory is within a fifth of a real run’s peak, where ciphertexts are about half of it', async (context) => {
  needAddon(context);
  const blocks = [{ channels: 48, activations: ['polynomial', 'polynomial'] }];
  const { model } = randomModel(smallArchitecture({ frames: 1500, joints: 25, blocks }), 0);
  const path = join(scratch(), 'model.safetensors');
  await saveModel(path, model);
  const { outcomes, peak, predicted, working } = JSON.parse(
    execFileSync(process.execPath, ['--input-type=module', '--eval', RUN, path], { encoding: 'utf8' }),
  );
  expect(outcomes[0].logits).toHaveLength(3);
  expect(working).toBeGreaterThan(0.4 * predicted);
  expect(Math.abs(predicted / peak - 1)).toBeLessThan(0.2);
});
