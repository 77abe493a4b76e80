/** A model's tensors, under the names of the original ST-GCN's PyTorch state dict. */
import { InputError } from '../common/errors.js';
import type { Tensor } from '../common/tensor.js';
import { type Architecture, type BlockShape, blockShapes, headShape } from './architecture.js';

export type Weights = Map<string, Tensor>;

export const BATCH_NORM_EPSILON = 1e-5;

/** The names, or prefixes of names, of one block's tensors. */
export function blockKeys(index: number) {
  const block = `st_gcn_networks.${index}`;
  return {
    importance: `edge_importance.${index}`,
    graphConvolution: `${block}.gcn.conv`,
    graphNorm: `${block}.tcn.0`,
    jointBias: `${block}.joint_bias`,
    /** In a separable block, the filters that come before `temporalConvolution`, which then has one tap. */
    depthwise: `${block}.depthwise`,
    temporalConvolution: `${block}.tcn.2`,
    temporalNorm: `${block}.tcn.3`,
    shortcutConvolution: `${block}.residual.0`,
    shortcutNorm: `${block}.residual.1`,
    activations: [`${block}.tcn.1`, `${block}.relu`],
  };
}

/** Every tensor of an architecture. An activation's coefficient is listed as [1], and may also be [channels]. */
export function weightShapes(architecture: Architecture): Map<string, number[]> {
  const { joints, partitions, temporalKernel } = architecture;
  const shapes = new Map<string, number[]>([['A', [partitions, joints, joints]]]);
  const addNorm = (prefix: string, size: number) => {
    for (const name of ['weight', 'bias', 'running_mean', 'running_var']) shapes.set(`${prefix}.${name}`, [size]);
  };
  const addConvolution = (prefix: string, outputs: number, inputs: number, kernel: number) => {
    shapes.set(`${prefix}.weight`, [outputs, inputs, kernel, 1]).set(`${prefix}.bias`, [outputs]);
  };
  addNorm('data_bn', joints * architecture.inputChannels);
  for (const { index, channels, inputChannels, shortcut, activations, jointBias, separable } of blockShapes(
    architecture,
  )) {
    const keys = blockKeys(index);
    shapes.set(keys.importance, [partitions, joints, joints]);
    addConvolution(keys.graphConvolution, partitions * channels, inputChannels, 1);
    addNorm(keys.graphNorm, channels);
    if (jointBias) shapes.set(keys.jointBias, [channels, joints]);
    if (separable) shapes.set(`${keys.depthwise}.weight`, [channels, 1, temporalKernel, 1]);
    addConvolution(keys.temporalConvolution, channels, channels, separable ? 1 : temporalKernel);
    addNorm(keys.temporalNorm, channels);
    if (shortcut === 'projection') {
      addConvolution(keys.shortcutConvolution, channels, inputChannels, 1);
      addNorm(keys.shortcutNorm, channels);
    }
    activations.forEach((kind, position) => {
      if (kind === 'polynomial') for (const name of 'abc') shapes.set(`${keys.activations[position]}.${name}`, [1]);
    });
  }
  const { classes } = architecture;
  const { channels, parts, jointSets } = headShape(architecture);
  return shapes.set('fcn.weight', [classes, channels, parts, jointSets]).set('fcn.bias', [classes]);
}

/** Checks that `weights` holds the architecture's tensors and no others, all finite. */
export function checkWeights(architecture: Architecture, weights: Weights, source: string): void {
  const shapes = weightShapes(architecture);
  const fail = (name: string, cause: string) => new InputError(`${source}: tensor ${name}: ${cause}`);
  for (const [name, shape] of shapes) {
    const tensor = weights.get(name);
    if (!tensor) throw fail(name, 'the architecture needs it, but it is missing');
    const coefficient = /^st_gcn_networks\.(\d+)\..*\.[abc]$/.exec(name);
    const allowed = coefficient ? [shape, [architecture.blocks[Number(coefficient[1])].channels]] : [shape];
    if (!allowed.some((option) => option.join() === tensor.shape.join())) {
      const expected = allowed.map((option) => `(${option.join(', ')})`).join(' or ');
      throw fail(name, `expected shape ${expected}, got (${tensor.shape.join(', ')})`);
    }
    if (!tensor.values.every(Number.isFinite)) throw fail(name, 'holds a value that is not finite');
    if (name.endsWith('running_var') && tensor.values.some((value) => value < 0)) {
      throw fail(name, 'holds a negative variance');
    }
  }
  for (const name of weights.keys()) if (!shapes.has(name)) throw fail(name, 'the architecture has no place for it');
}

/** The values of a tensor that `checkWeights` has seen. */
export function weight(weights: Weights, name: string): Float32Array {
  const tensor = weights.get(name);
  if (!tensor) throw new Error(`expected a tensor named ${name}`);
  return tensor.values;
}

/** `y = gain·x + offset` for each feature. */
export interface Affine {
  gain: Float64Array;
  offset: Float64Array;
}

/** A batch norm in evaluation mode. */
export function normAffine(weights: Weights, prefix: string): Affine {
  const [gamma, beta, mean, variance] = ['weight', 'bias', 'running_mean', 'running_var'].map((name) =>
    weight(weights, `${prefix}.${name}`),
  );
  const gain = Float64Array.from(gamma, (value, index) => value / Math.sqrt(variance[index] + BATCH_NORM_EPSILON));
  return { gain, offset: gain.map((value, index) => beta[index] - value * mean[index]) };
}

/** `a·x² + b·x + c` for each channel, whether or not the channels share their coefficients. */
export function activationCoefficients(
  weights: Weights,
  prefix: string,
  channels: number,
): Record<'a' | 'b' | 'c', Float64Array> {
  const [a, b, c] = ['a', 'b', 'c'].map((name) => {
    const values = weight(weights, `${prefix}.${name}`);
    return Float64Array.from({ length: channels }, (_, channel) => values[channel % values.length]);
  });
  return { a, b, c };
}

/** A block's temporal filters as (outputs, inputs, taps). A separable block's two steps are multiplied out. */
export function temporalFilters(
  weights: Weights,
  block: Pick<BlockShape, 'index' | 'channels' | 'separable'>,
): Float64Array {
  const keys = blockKeys(block.index);
  const filters = weight(weights, `${keys.temporalConvolution}.weight`);
  if (!block.separable) return Float64Array.from(filters);
  const depthwise = weight(weights, `${keys.depthwise}.weight`);
  const taps = depthwise.length / block.channels;
  const dense = new Float64Array(filters.length * taps);
  for (let at = 0; at < dense.length; at++)
    dense[at] = filters[Math.floor(at / taps)] * depthwise[at % depthwise.length];
  return dense;
}

/** `A ⊙ edge importance` of one block: (partitions, source joints, target joints). */
export function blockAdjacency(weights: Weights, index: number): Float64Array {
  const importance = weight(weights, blockKeys(index).importance);
  return Float64Array.from(weight(weights, 'A'), (value, entry) => value * importance[entry]);
}
