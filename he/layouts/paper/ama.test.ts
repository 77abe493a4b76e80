import { expect, test } from 'vitest';
import { range } from '../../../common/arrays.js';
import { randomModel, smallArchitecture } from '../../../model/testing/random.js';
import { loadReference } from '../../../model/testing/reference.js';
import { packInputs } from '../../../protocol/packing.js';
import { estimateSensitivity } from '../../graph/sensitivity.js';
import { foldModel } from '../../testing/networks.js';
import { amaLayout } from './ama.js';
import { diagonalOffsets, patternedMatrices } from './sparse-adjacency.js';

function build(model, slots, clips) {
  const network = foldModel(model);
  return amaLayout.build({ network, sensitivity: estimateSensitivity(network), slots, activationLevels: 1 }, { clips });
}

test("a joint's ciphertext is its channels, each padded to a power of two, and copies of them", () => {
  const { model } = randomModel(smallArchitecture({ inputChannels: 2, frames: 3, joints: 2 }));
  // (channels, frames, joints): the digits are clip, channel, frame and joint, from 1.
  const clip = (first) =>
    range(12).map((at) => first + 111 + 100 * Math.floor(at / 6) + 10 * ((at >> 1) % 3) + (at % 2));
  const packed = packInputs(build(model, 32, 2).packing, 32, [clip(1000), clip(2000)]);
  const stack = [1112, 1122, 1132, 2112, 2122, 2132, 0, 0, 1212, 1222, 1232, 2212, 2222, 2232, 0, 0];
  expect(packed).toHaveLength(2);
  expect([...packed[1]]).toEqual([...stack, ...stack]);
});

test('a denser adjacency takes more products, and no more rotations', () => {
  const { model } = randomModel(smallArchitecture({ joints: 5, partitions: 1 }));
  const figures = (entry) => {
    model.weights.get('A').values.set(range(25).map(entry));
    const { steps, stages } = build(model, 64, 1);
    const own = steps.filter(({ stage }) => stages[stage].part === 'spatial');
    return {
      rotations: own.flatMap(({ terms }) => terms.filter(({ step }) => step !== 0)).length,
      products: own.flatMap(({ plaintexts }) => plaintexts).length,
    };
  };
  const [identity, dense] = [figures((at) => Number(at % 6 === 0)), figures(() => 0.2)];
  expect(dense).toEqual({ rotations: identity.rotations, products: 5 * identity.products });
});

test("NTU's adjacency is five patterned matrices with 73 entries, or 15 diagonals", () => {
  const [layer] = foldModel(loadReference('residual').model).layers;
  const matrices = patternedMatrices(layer);
  expect(matrices).toHaveLength(5);
  expect(matrices.flat()).toHaveLength(73);
  for (const edges of matrices) expect(new Set(edges.map(({ target }) => target)).size).toBe(edges.length);
  expect(diagonalOffsets(layer)).toHaveLength(15);
});

test('more than 16 clips run in passes', () => {
  const network = foldModel(randomModel(smallArchitecture()).model);
  const variants = (batch) => amaLayout.variants({ network, slots: 8192 }, batch);
  expect([1, 16, 17, 48].flatMap(variants)).toEqual([1, 16, 9, 16].map((clips) => ({ clips })));
});
