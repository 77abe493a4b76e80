import fc from 'fast-check';
import { range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { freshWeights } from '../weights.js';

const upTo = (max, min = 1) => fc.integer({ min, max });
const kind = fc.constantFrom('polynomial', 'relu', 'pruned');

/** Widths fall on both sides of a vector's and a tile's, and clips may be shorter than the kernel or the stride. */
export const architectures = fc.record({
  inputChannels: upTo(5),
  frames: upTo(12),
  joints: upTo(13, 2),
  persons: upTo(2),
  partitions: upTo(3),
  classes: upTo(4, 2),
  temporalKernel: fc.constantFrom(1, 3, 9),
  blocks: fc.array(
    fc.record({
      channels: fc.constantFrom(3, 8, 16, 21, 40, 70),
      stride: upTo(3),
      residual: fc.boolean(),
      activations: fc.tuple(kind, kind),
      jointBias: fc.boolean(),
      separable: fc.boolean(),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  head: fc.option(fc.record({ parts: upTo(3), perJoint: fc.boolean() }), { nil: undefined, freq: 3 }),
});

/** A model in which no weight is neutral, with a batch for it. */
export function randomCase(architecture, clips, seed = 0) {
  const { inputChannels, frames, joints, persons, partitions, classes } = architecture;
  const random = new Random(seed);
  const edges = Float32Array.from({ length: partitions * joints ** 2 }, (_, at) =>
    at === 0 || random.uniform() < 0.3 ? random.uniform(0.2, 0.5) : 0,
  );
  const start = { coefficients: joints % 2 ? 'shared' : 'per-channel', polynomial: [0.1, 0.5, 0] };
  const weights = freshWeights(architecture, { shape: [partitions, joints, joints], values: edges }, start, random);
  for (const [name, { values }] of weights) {
    if (name !== 'A') for (const at of values.keys()) values[at] += random.uniform(-0.1, 0.1);
  }
  const size = inputChannels * frames * joints * persons;
  return {
    model: {
      architecture,
      weights,
      classNames: range(classes).map(String),
      graph: null,
      preprocessing: null,
      ranges: null,
    },
    inputs: range(clips).map(() => Float32Array.from({ length: size }, () => random.normal())),
    labels: range(clips).map((clip) => clip % classes),
  };
}
