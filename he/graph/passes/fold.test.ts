import { expect, test } from 'vitest';
import { maxAbs } from '../../../common/arrays.js';
import { PlanError } from '../../../common/errors.js';
import { forward } from '../../../model/forward.js';
import { randomModel, smallArchitecture } from '../../../model/testing/random.js';
import { foldModel } from '../../testing/networks.js';
import { expectLogits, runModel } from '../../testing/run.js';

const FIRST = 'st_gcn_networks.0.tcn';

function changed(changes) {
  const { model, inputs } = randomModel(smallArchitecture({ blocks: [{}, { residual: true }] }), 3, 1);
  for (const [name, values] of Object.entries(changes)) model.weights.get(name).values.set(values);
  return { model, inputs };
}

test.for([
  ['a is tiny', { [`${FIRST}.1.a`]: [1e-4, -1e-5, 3e-6] }],
  ['a is zero in one channel', { [`${FIRST}.1.a`]: [0.2, 0, -0.1] }],
  ['a is zero everywhere', { [`${FIRST}.1.a`]: [0, 0, 0] }],
  ['b is zero', { [`${FIRST}.1.b`]: [0, 0, 0], [`${FIRST}.0.bias`]: [0, 0, 0] }],
  ['a channel is constant', { [`${FIRST}.1.a`]: [0], [`${FIRST}.1.b`]: [0] }],
  ['a layer is constant', { [`${FIRST}.1.a`]: [0, 0, 0], [`${FIRST}.1.b`]: [0, 0, 0] }],
  ['a batch norm has no gain', { [`${FIRST}.3.weight`]: [0, 0, 0] }],
  ['channels differ greatly in size', { [`${FIRST}.0.weight`]: [4, 1e-4, -1] }],
  ['a partition is empty', { 'edge_importance.1': new Array(16).fill(0) }],
  ['the graph is empty', { 'edge_importance.1': new Array(32).fill(0) }],
  ['the classifier is zero', { 'fcn.weight': new Array(9).fill(0) }],
])('folding keeps the logits where %s', async ([, changes]) => {
  const { model, inputs } = changed(changes);
  const { outcomes } = await runModel(model, inputs, 'simulate', { layout: 'channel' });
  expectLogits(
    outcomes,
    inputs.map((input) => forward(model, input)),
  );
});

test('an activation with no quadratic part costs no multiplication', () => {
  const network = foldModel(changed({ [`${FIRST}.1.a`]: [0, 1e-9, 0] }).model);
  expect(network.layers.map((layer) => network.readersOf(layer)[0].describe() === 'square')).toEqual([
    false,
    true,
    true,
    true,
  ]);
});

test('a ReLU is refused, with the way out', () => {
  const { model } = randomModel(smallArchitecture({ blocks: [{ activations: ['polynomial', 'relu'] }] }));
  expect(() => foldModel(model)).toThrow(PlanError);
  expect(() => foldModel(model)).toThrow(/1 ReLU activation,.*train --init/);
});

test('batch norms that do not describe the values are found out, and the plan allows for the real ones', async () => {
  const { model, inputs } = randomModel(smallArchitecture({ frames: 20, blocks: [{ channels: 8 }] }), 3);
  const sound = foldModel(model);
  const filters = model.weights.get('st_gcn_networks.0.gcn.conv.weight').values;
  filters.set(filters.map((value) => 10 * value));
  const rowSize = ({ layers }) => maxAbs(layers[0].filters.values);
  expect(rowSize(foldModel(model))).toBeLessThan(3 * rowSize(sound));
  const { outcomes } = await runModel(model, inputs, 'simulate', { layout: 'channel' });
  expectLogits(
    outcomes,
    inputs.map((input) => forward(model, input)),
  );
});
