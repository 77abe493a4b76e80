import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { maxDifference } from '../../common/arrays.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { exportWeights } from '../export.js';
import { forward } from '../forward.js';
import { importModel } from '../import.js';
import { encodeSafetensors } from '../safetensors.js';
import { polynomialArchitectures, randomModel, smallArchitecture } from '../testing/random.js';

const scratch = scratchFolders();
const withRelu = smallArchitecture({ blocks: [{ activations: ['relu', 'relu'], separable: true, jointBias: true }] });

/** Exports of models with every option, in many combinations. */
function exportedModels() {
  const folder = scratch();
  return [withRelu, ...fc.sample(polynomialArchitectures, { seed: 1, numRuns: 24 })].map((architecture, seed) => {
    const { model, inputs } = randomModel(structuredClone(architecture), 1, seed);
    const path = join(folder, `${seed}.safetensors`);
    writeFileSync(path, exportWeights(model));
    return { model, input: inputs[0], path };
  });
}

test('an export imports as it was, and so do its bare tensors with the fields that shapes cannot tell', async () => {
  for (const { model, input, path } of exportedModels()) {
    expect(await importModel(path)).toEqual(model);

    const { frames, persons, blocks } = model.architecture;
    const told = blocks.map(({ stride, residual, activations }) => ({ stride, residual, activations }));
    const views = model.preprocessing?.views.length ?? 1;
    writeFileSync(path, encodeSafetensors(model.weights, {}));
    writeFileSync(`${path}.json`, JSON.stringify({ frames, persons: persons * views, blocks: told }));
    expect(forward(await importModel(path, { architecture: `${path}.json` }), input)).toEqual(forward(model, input));
  }
});

const PROGRAM = `
import json, sys, torch, network
cases = json.load(sys.stdin)
run = lambda path, shape, values: network.load(path).double()(torch.tensor(values).double().view(1, *shape, -1))
print(json.dumps([run(*case)[0].tolist() for case in cases]))`;

test('PyTorch loads an export strictly, and computes the same logits', (context) => {
  const models = exportedModels();
  const cases = models.map(({ path, input, model: { architecture } }) => [
    path,
    [architecture.inputChannels, architecture.frames, architecture.joints],
    [...input],
  ]);
  const { status, stdout, stderr, error } = spawnSync(
    process.env.CRYPTOGCN_PYTHON ?? 'python3',
    ['-B', '-c', PROGRAM],
    {
      cwd: import.meta.dirname,
      input: JSON.stringify(cases),
      encoding: 'utf8',
    },
  );
  context.skip(
    stderr?.match(/No module named '(torch|safetensors)'/) || error?.code === 'ENOENT',
    'needs a Python with torch and safetensors, as python3 or CRYPTOGCN_PYTHON',
  );
  expect(status, stderr).toBe(0);
  const logits = JSON.parse(stdout);
  for (const [index, { model, input }] of models.entries()) {
    expect(maxDifference(logits[index], forward(model, input)), `model ${index}`).toBeLessThan(1e-9);
  }
});
