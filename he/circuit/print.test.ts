import { expect, test } from 'vitest';
import { randomModel, smallArchitecture } from '../../model/testing/random.js';
import { estimateSensitivity } from '../graph/sensitivity.js';
import { LAYOUTS } from '../layouts/index.js';
import { foldModel } from '../testing/networks.js';
import { printCircuit } from './print.js';

test('a circuit prints as its stages, each with what it reads and does', () => {
  const blocks = [{ residual: true, activations: ['pruned', 'polynomial'] }];
  const network = foldModel(randomModel(smallArchitecture({ blocks })).model);
  const context = { network, sensitivity: estimateSensitivity(network), slots: 64, activationLevels: 1 };
  const variant = { phases: 1, clips: 1, jointPlaces: [0, 1, 2, 3], collapseTail: true, periodic: true };
  expect(`\n${printCircuit(LAYOUTS.channel.build(context, variant))}\n`).toMatchInlineSnapshot(`
    "
    request : 2 ciphertexts of 64 slots
    $0 = linear request : 3 results in 1 operation  # block 1 spatial
        rotate by -3, -2, -1, 1, 2, 3
        multiply by plaintexts, 22 times
        multiply by a 3×4 matrix
        add biases
    $1 = linear $0 request : 3 results in 1 operation  # block 1 temporal
        rotate by -4, 4
        multiply by a 3×11 matrix
        add biases
    $2 = square $1 : 3 results in 1 operation  # block 1 temporal activation
    $3 = linear $2 : 4 results in 1 operation  # classifier
        multiply by plaintexts, 12 times
    $4 = linear $3 : 12 results in 12 operations  # pooling
        rotate by 1, 4, 32
        add biases
    "
  `);
});
