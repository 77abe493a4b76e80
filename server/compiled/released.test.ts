/** The fixtures are compiled models as a release wrote them. They are never regenerated: add others beside them. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { expectLogits } from '../../he/testing/run.js';
import { forward } from '../../model/forward.js';
import { decodeModel } from '../../model/model.js';
import { typicalInput } from '../../model/typical-input.js';
import { classifyEncrypted } from '../../run/classify.js';
import { loadDeployment, planOf } from './deployment.js';

const fixtures = join(packageRoot, 'server', 'compiled', 'fixtures');

test.for(readdirSync(fixtures))('%s still opens, and answers the clients that have its client.json', async (name) => {
  const deployment = await loadDeployment(join(fixtures, name));
  const model = decodeModel(deployment.modelBytes, name);
  const plan = { ...planOf(deployment, 'seal'), client: deployment.spec };
  const inputs = [0, 1].map((seed) => typicalInput(model, seed));
  const { outcomes } = await classifyEncrypted(plan, { count: 2, read: (clip) => inputs[clip] }, 'simulate');
  expect(name).toContain(plan.blueprint.layout);
  expectLogits(
    outcomes,
    inputs.map((input) => forward(model, input)),
  );
});
