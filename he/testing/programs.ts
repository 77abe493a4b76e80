/** The models whose programs are pinned, and a hash of all that an engine or a client reads of a plan. */
import { createHash } from 'node:crypto';
import { range } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import { adjacency } from '../../data/graphs/graph.js';
import { builtinGraph } from '../../data/graphs/skeletons.js';
import { randomModel, smallArchitecture } from '../../model/testing/random.js';
import { loadReference } from '../../model/testing/reference.js';

const [P, NONE] = ['polynomial', 'pruned'];
const widths = (first, second) => [{ channels: first }, { channels: second, stride: 2 }, { channels: second }];
const wide = (channels, stride) => ({
  blocks: [{ channels, stride, jointBias: true }],
  head: { parts: 1, perJoint: true },
});
const NTU = { joints: 25, persons: 2, classes: 60, inputChannels: 3, temporalKernel: 9, frames: 256 };
const UCLA = { joints: 20, classes: 10, inputChannels: 12, temporalKernel: 5, frames: 16 };

/** The shapes of the configs that release 0.2.0 shipped, and some that reach the passes' corners. */
const SHAPES = {
  'config 64-stgcn-3': { ...NTU, blocks: widths(64, 128) },
  'config 128-stgcn-3': { ...NTU, blocks: widths(128, 256) },
  'config best': { ...UCLA, ...wide(96, 3), frames: 24, temporalKernel: 7, views: 8 },
  'config live': { ...UCLA, ...wide(32, 2), views: 4 },
  'config demo': { ...UCLA, joints: 25, inputChannels: 6, blocks: range(2).map(() => ({ channels: 16, stride: 2 })) },
  'config nw-ucla-32': { ...UCLA, inputChannels: 3, frames: 32, temporalKernel: 9, blocks: widths(32, 64) },
  'config nw-ucla-best': { ...UCLA, blocks: widths(32, 64) },
  'one square': { ...UCLA, classes: 2, inputChannels: 6, blocks: [{ channels: 8, activations: [NONE, P] }] },
  'linear tail': {
    ...UCLA,
    inputChannels: 3,
    head: { parts: 3, perJoint: false },
    blocks: [
      { channels: 4, residual: true, activations: [P, NONE] },
      { channels: 4, residual: true, separable: true, activations: [NONE, NONE] },
    ],
  },
  'long tails': { ...UCLA, inputChannels: 3, blocks: widths(4, 4), untrained: true },
};

function shapedModel({ untrained, ...shape }) {
  const { model } = randomModel(smallArchitecture({ partitions: 3, views: untrained ? 1 : 2, ...shape }), 0, 1);
  const { joints, inputChannels, blocks } = model.architecture;
  const graph = builtinGraph(joints === 25 ? 'ntu-25' : 'kinect-20');
  model.weights.set('A', adjacency(graph, 'spatial', 'symmetric'));
  if (untrained) return model;
  const clamp = (value) => range(inputChannels * joints).fill(value);
  const views = model.preprocessing.views.slice(0, shape.views ?? 1);
  return {
    ...model,
    preprocessing: { ...model.preprocessing, views, bounds: { low: clamp(-3), high: clamp(3) } },
    ranges: { activations: range(2 * blocks.length).fill(8), logits: 12 },
  };
}

const shaped = memoize((name) => shapedModel(SHAPES[name]));

export const modelNamed = (name, context) => (name in SHAPES ? shaped(name) : loadReference(name, context).model);

/** Of the plaintexts of an operation and of a program, this many are filled in: a program can have millions. */
const SAMPLES = { operation: 8, program: 400 };

function everyNth(items, count) {
  const step = Math.ceil(items.length / count);
  return items.filter((_, at) => at % step === 0);
}

/** Numbers count to 24 bits, so that a sum taken in another order gives the same hash. */
export function hashOf(...parts) {
  const hash = createHash('sha256');
  const add = (part) => {
    if (part instanceof Float64Array) hash.update(Float32Array.from(part, (value) => value + 0));
    else if (part instanceof Int32Array) hash.update(part);
    else if (Array.isArray(part)) part.forEach(add);
    else if (part && typeof part === 'object') for (const key of Object.keys(part).sort()) add(part[key]);
    else if (part !== undefined) hash.update(`${Number.isSafeInteger(part) ? part : Math.fround(part) || part},`);
  };
  add(parts);
  return hash.digest('hex').slice(0, 12);
}

export function programHash({ program, client }) {
  const { operations, stages, output, outputLevel, outputScale, keys } = program;
  const weightsHash = memoize((weights) => hashOf(weights));
  const sampled = [];
  const described = operations.map((operation) => {
    const { kind, stage, level, drops, digits, inputs, outputs, releases, terms, dots, matrix, paired } = operation;
    const plaintexts = [...(operation.shifts ?? []), ...(operation.plaintexts ?? []), ...(operation.biases ?? [])];
    sampled.push(...everyNth(plaintexts, SAMPLES.operation));
    return hashOf(
      [kind, stage, level, drops, digits, operation.lazyModDowns, paired, terms],
      [inputs, outputs, releases].map((wires) => Int32Array.from(wires)),
      dots?.map((dot) => [dot.terms, dot.plaintexts]),
      matrix && { ...matrix, weights: weightsHash(matrix.weights) },
      Float64Array.from(plaintexts, ({ scale, values }) => (typeof values === 'number' ? -scale : scale)),
    );
  });
  const slots = everyNth(sampled, SAMPLES.program).map(({ values }) =>
    (typeof values === 'number' ? Float64Array.of(values) : values()).map((value) => Math.round(value * 2 ** 24)),
  );
  const { packing, normalisation, logitLimit, inputScale, keyLevels } = client;
  const forClient = [packing, normalisation, logitLimit, inputScale, keyLevels];
  const named = stages.map(({ layer, part, kind, gains }) => [layer, part, kind, gains]);
  return hashOf(described, slots, named, output, outputLevel, outputScale, keys, forClient);
}
