import fc from 'fast-check';
import { expect, test } from 'vitest';
import { maxDifference } from '../../../common/arrays.js';
import { forward } from '../../../model/forward.js';
import { polynomialArchitectures, randomModel, smallArchitecture } from '../../../model/testing/random.js';
import { stGcn } from '../../frontends/st-gcn/st-gcn.js';
import { normalised } from '../../testing/networks.js';
import { collapseTail } from './collapse-tail.js';
import { fold } from './fold.js';
import { mergeableBlocks, mergeBlocks } from './merge.js';

const blocks = [
  { channels: 5, activations: ['pruned', 'polynomial'] },
  { channels: 6, stride: 2, residual: true, activations: ['polynomial', 'pruned'] },
];
const { network } = stGcn(randomModel(smallArchitecture({ blocks })).model);

test('the front end gives the network as the model defines it', () => {
  expect(`\n${network}\n`).toMatchInlineSnapshot(`
    "
    %0 = input                                         : 2×6×4×1  # input
    %1 = graph_convolution(partitions 2) %0            : 5×6×4×1  # block 1 spatial
    %2 = affine %1                                     : 5×6×4×1  # block 1 spatial batch norm
    %3 = linear %2                                     : 5×6×4×1  # block 1 spatial activation
    %4 = temporal_convolution(kernel 3, stride 1) %3   : 5×6×4×1  # block 1 temporal
    %5 = affine %4                                     : 5×6×4×1  # block 1 temporal batch norm
    %6 = quadratic %5                                  : 5×6×4×1  # block 1 temporal activation
    %7 = graph_convolution(partitions 2) %6            : 6×6×4×1  # block 2 spatial
    %8 = affine %7                                     : 6×6×4×1  # block 2 spatial batch norm
    %9 = quadratic %8                                  : 6×6×4×1  # block 2 spatial activation
    %10 = temporal_convolution(kernel 3, stride 2) %9  : 6×3×4×1  # block 2 temporal
    %11 = affine %10                                   : 6×3×4×1  # block 2 temporal batch norm
    %12 = temporal_convolution(kernel 1, stride 2) %6  : 6×3×4×1  # block 2 shortcut
    %13 = affine %12                                   : 6×3×4×1  # block 2 shortcut batch norm
    %14 = add %11 %13                                  : 6×3×4×1  # block 2 residual
    %15 = linear %14                                   : 6×3×4×1  # block 2 temporal activation
    %16 = classifier(parts 1) %15                      : 3×1×1×1  # classifier
    "
  `);
});

test('folding leaves layers and squares', () => {
  expect(`\n${fold(network)}\n`).toMatchInlineSnapshot(`
    "
    %0 = input                                           : 2×6×4×1  # input
    %1 = graph_convolution(partitions 2) %0              : 5×6×4×1  # block 1 spatial
    %2 = temporal_convolution(kernel 3, stride 1) %1     : 5×6×4×1  # block 1 temporal
    %3 = square %2                                       : 5×6×4×1  # block 1 temporal activation
    %4 = graph_convolution(partitions 2) %3              : 6×6×4×1  # block 2 spatial
    %5 = square %4                                       : 6×6×4×1  # block 2 spatial activation
    %6 = temporal_convolution(kernel 3, stride 2) %5 %3  : 6×3×4×1  # block 2 temporal
    %7 = classifier(parts 1) %6                          : 3×1×1×1  # classifier
    "
  `);
});

test('merging leaves a graph convolution only its joints to mix', () => {
  expect(`\n${mergeBlocks(fold(network), [0])}\n`).toMatchInlineSnapshot(`
    "
    %0 = input                                            : 2×6×4×1  # input
    %1 = graph_convolution(partitions 2, joints only) %0  : 4×6×4×1  # block 1 spatial
    %2 = temporal_convolution(kernel 3, stride 1) %1      : 5×6×4×1  # block 1 temporal
    %3 = square %2                                        : 5×6×4×1  # block 1 temporal activation
    %4 = graph_convolution(partitions 2) %3               : 6×6×4×1  # block 2 spatial
    %5 = square %4                                        : 6×6×4×1  # block 2 spatial activation
    %6 = temporal_convolution(kernel 3, stride 2) %5 %3   : 6×3×4×1  # block 2 temporal
    %7 = classifier(parts 1) %6                           : 3×1×1×1  # classifier
    "
  `);
  expect(() => mergeBlocks(fold(network), [1])).toThrow(/pruned first activation in block 2/);
});

test('a collapsed tail reads the last square, and what a shortcut carries past it', () => {
  expect(`\n${collapseTail(fold(network))}\n`).toMatchInlineSnapshot(`
    "
    %0 = input                                        : 2×6×4×1  # input
    %1 = graph_convolution(partitions 2) %0           : 5×6×4×1  # block 1 spatial
    %2 = temporal_convolution(kernel 3, stride 1) %1  : 5×6×4×1  # block 1 temporal
    %3 = square %2                                    : 5×6×4×1  # block 1 temporal activation
    %4 = graph_convolution(partitions 2) %3           : 6×6×4×1  # block 2 spatial
    %5 = square %4                                    : 6×6×4×1  # block 2 spatial activation
    %6 = weighted_sum %5 %3                           : 3×1×1×1  # classifier
    "
  `);
});

test('the front end and every pass keep the logits of the float64 forward pass', () => {
  const short = polynomialArchitectures.map((given) => ({ ...given, frames: Math.min(given.frames, 9) }));
  const property = fc.property(short, fc.nat(), (architecture, seed) => {
    const { model, inputs } = randomModel(architecture, 1, seed);
    const source = stGcn(model);
    const folded = fold(source.network);
    const merged = mergeBlocks(
      folded,
      mergeableBlocks(folded).map(({ block }) => block),
    );
    const expected = forward(model, inputs[0]);
    for (const own of [source.network, folded, merged, collapseTail(folded), collapseTail(merged)]) {
      expect(maxDifference(own.evaluate(normalised(source, inputs[0])), expected)).toBeLessThan(1e-6);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});
