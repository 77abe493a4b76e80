import { expect, test } from 'vitest';
import { Client } from '../../client/key-holder.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { chooseEngine } from '../../he/evaluator.js';
import { newClient, tinyDeployment } from '../testing/deployment.js';
import { loadDeployment, planOf } from './deployment.js';
import { Sessions } from './sessions.js';

const scratch = scratchFolders();

test('the sessions used last are kept, as many as fit, and each further one counts as its keys', async () => {
  const deployment = await tinyDeployment(scratch(), { clips: 1 });
  const warm = await Client.create(deployment.spec);
  const keys = {};
  for (const name of 'abc') keys[name] = (await newClient(deployment, scratch())).evaluationKeys;
  const plan = planOf(await loadDeployment(deployment.server), chooseEngine(undefined));
  const sessions = new Sessions(chooseEngine(undefined), plan.summary.memoryBytes + 1.5 * plan.loadedKeyBytes);
  let loaded = '';
  for (const name of 'abacab') {
    const onProgress = ({ done }) => {
      if (done === 1) loaded += name;
    };
    await sessions.get(deployment.server, keys[name], { onProgress });
  }
  expect(loaded).toBe('abcb');
  warm.close();
});
