import fc from 'fast-check';
import { range, sum } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { numberNames } from '../../data/labels/labels.js';
import { weightShapes } from '../weights.js';

const upTo = (max, min = 1) => fc.integer({ min, max });
const kind = fc.constantFrom('polynomial', 'polynomial', 'pruned');

/** Narrow networks that can be encrypted. Clips may be shorter than the kernel or the stride. */
export const polynomialArchitectures = fc.record({
  inputChannels: upTo(4),
  frames: upTo(40),
  joints: upTo(9),
  persons: upTo(2),
  partitions: upTo(3),
  classes: upTo(12),
  temporalKernel: fc.constantFrom(1, 3, 5, 9),
  blocks: fc.array(
    fc.record({
      channels: upTo(5),
      stride: fc.constantFrom(1, 1, 2, 3),
      residual: fc.boolean(),
      activations: fc.tuple(kind, kind),
      jointBias: fc.boolean(),
      separable: fc.boolean(),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  head: fc.option(fc.record({ parts: upTo(4), perJoint: fc.boolean() }), { nil: undefined, freq: 3 }),
  /** Not a field of an architecture: `randomModel` moves it into the preprocessing. */
  views: fc.constantFrom(1, 1, 2, 3),
});

/** A model on a random directed graph, in which no weight is neutral and values stay near 1, and inputs for it. */
export function randomModel({ views = 1, ...architecture }, clips = 1, seed = 0) {
  const { inputChannels, frames, joints, persons, partitions, classes } = architecture;
  const random = new Random(seed);
  const draw = (name, shape) => {
    if (name === 'A') return random.uniform() < 2 / joints ? random.uniform(0.2, 0.8) / Math.sqrt(partitions) : 0;
    if (/running_var$|^edge_importance/.test(name)) return random.uniform(0.7, 1.3);
    if (name.endsWith('.a')) return random.uniform(-0.15, 0.15);
    if (name.endsWith('.b')) return random.uniform(0.3, 0.9);
    if (shape.length === 4) return random.normal() / Math.sqrt(shape[1] * shape[2]);
    return name.endsWith('weight') ? random.uniform(0.6, 1.2) : random.uniform(-0.3, 0.3);
  };
  const weights = new Map();
  for (const [name, given] of weightShapes(architecture)) {
    const perChannel = /\.[abc]$/.test(name) && seed % 2 === 1;
    const shape = perChannel ? [architecture.blocks[name.split('.')[1]].channels] : given;
    const length = shape.reduce((total, size) => total * size);
    weights.set(name, { shape, values: Float32Array.from({ length }, () => draw(name, shape)) });
  }
  if (sum(weights.get('A').values) === 0) weights.get('A').values[0] = 1;
  const size = inputChannels * frames * joints * persons * views;
  const preprocessing = views > 1 ? withViews(architecture, views) : null;
  return {
    model: { architecture, weights, classNames: numberNames(classes), graph: null, preprocessing, ranges: null },
    inputs: range(clips).map(() => Float32Array.from({ length: size }, () => random.normal())),
  };
}

function withViews({ inputChannels, joints }, views) {
  return {
    coordinates: inputChannels,
    confidence: false,
    centre: 0,
    parents: range(joints).map(() => 0),
    normaliseSize: false,
    features: ['position'],
    views: range(views).map((view) => ({ yaw: 10 * view, crop: [view / (2 * views), 1] })),
  };
}

/** A small architecture, with some of its fields or of its blocks' fields replaced. */
export function smallArchitecture({ blocks = [{}], ...fields } = {}) {
  const block = { channels: 3, stride: 1, residual: false, activations: ['polynomial', 'polynomial'] };
  return {
    inputChannels: 2,
    frames: 6,
    joints: 4,
    persons: 1,
    partitions: 2,
    classes: 3,
    temporalKernel: 3,
    ...fields,
    blocks: blocks.map((own) => ({ ...block, ...own })),
  };
}
