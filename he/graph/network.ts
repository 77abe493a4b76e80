/**
 * A folded network: affine layers, each followed by at most one multiplication, `z = u·(u + shift)`. Batch norms,
 * the activations' other coefficients and the pooling divisor are all inside the weights and biases.
 */
import { type HeadShape, partOf } from '../../model/architecture.js';

/** What is expected of one encrypted tensor, for each channel. It guides the choice of parameters, nothing else. */
export interface Moments {
  mean: Float64Array;
  /** The mean of the square. */
  energy: Float64Array;
}

interface LayerBase {
  /** Index of the block that it comes from. */
  block: number;
  inputChannels: number;
  channels: number;
  inputFrames: number;
  frames: number;
  /** For each channel, the shift of the activation that follows. Undefined where it is pruned. */
  shifts: Float64Array | undefined;
  /** For each channel, the standard deviation of `u`, with a margin for heavy tails. */
  spread: Float64Array;
  /** Of the layer's result: `z`, or `u` where the activation is pruned. */
  moments: Moments;
}

/** `u[o, t, w] = bias[o, w] + Σ weights[o, k, i]·adjacency[k, v, w]·z[i, t, v]`. */
export interface SpatialLayer extends LayerBase {
  kind: 'spatial';
  partitions: number;
  /** (partitions, source joints, target joints), each partition scaled to a largest entry of 1. */
  adjacency: Float64Array;
  /** (channels, partitions, input channels). */
  weights: Float64Array;
  /** (channels, joints). */
  bias: Float64Array;
  /** In a merged block: the weights are the identity, and the bias is zero. */
  jointsOnly?: true;
}

/** `u[o, t, v] = bias[o, t] + Σ weights[o, j, i]·z[i, stride·t + j − (kernel − 1)/2, v] + shortcut`, with zero padding. */
export interface TemporalLayer extends LayerBase {
  kind: 'temporal';
  kernel: number;
  stride: number;
  /** (channels, kernel, input channels). */
  weights: Float64Array;
  /** (channels, frames): the padding makes it differ near both ends. */
  bias: Float64Array;
  /** In a merged block, a further bias: (channels, frames, joints). */
  jointBias?: Float64Array;
  /** Adds `Σ weights[o, i]·x[i, stride·t, v]`, where `x` is the input of the block's spatial layer. */
  shortcut: { channels: number; weights: Float64Array } | undefined;
}

export type Layer = SpatialLayer | TemporalLayer;

/** `logit[k] = bias[k] + Σ weights[k, i, part(t), v]·z[i, t, v]`, summed over channels, frames, joints and persons. */
export interface Classifier extends HeadShape {
  /** (classes, channels, parts, joint sets). */
  weights: Float64Array;
  bias: Float64Array;
}

/** For each activation and channel, the variance that a probe found. Null where the batch norms are believed. */
export type Probed = number[][] | null;

export interface FoldedNetwork {
  probed: Probed;
  rangesKnown: boolean;
  channels: number;
  frames: number;
  joints: number;
  /** A clip's views count as further persons: the classifier takes the mean of both. */
  persons: number;
  classes: number;
  /** The input batch norm, which the client applies. Indexed `joint·channels + channel`. */
  normalisation: { gain: number[]; offset: number[] };
  inputMoments: Moments;
  /** Spatial and temporal in turn. Tensor `n` is the input of layer `n`; the last tensor is the classifier's. */
  layers: Layer[];
  classifier: Classifier;
  /** A logit beyond this is taken for an overflow. */
  logitLimit: number;
}

export interface TensorShape {
  channels: number;
  frames: number;
  moments: Moments;
}

export function tensorShape(network: FoldedNetwork, tensor: number): TensorShape {
  const { channels, frames, inputMoments } = network;
  return tensor === 0 ? { channels, frames, moments: inputMoments } : network.layers[tensor - 1];
}

/** The input frame that a tap reads for an output frame, or undefined in the padding. */
export function tapFrame(
  layer: Pick<TemporalLayer, 'kernel' | 'stride' | 'inputFrames'>,
  frame: number,
  tap: number,
): number | undefined {
  const source = layer.stride * frame + tap - (layer.kernel - 1) / 2;
  return source >= 0 && source < layer.inputFrames ? source : undefined;
}

/** Part `index` of an array whose parts are `size` long, as a view. */
export function part(values: Float64Array, index: number, size: number): Float64Array {
  return values.subarray(index * size, (index + 1) * size);
}

/** `total += factor·values`. */
export function addMultiple(total: Float64Array, values: Float64Array, factor: number): Float64Array {
  for (let at = 0; at < values.length; at++) total[at] += factor * values[at];
  return total;
}

/** `weights[output, tap, ·]` of weights that are (outputs, taps, inputs), as a view. A partition counts as a tap. */
export function weightRow(
  weights: Float64Array,
  { taps, inputs }: { taps: number; inputs: number },
  output: number,
  tap: number,
): Float64Array {
  return part(weights, output * taps + tap, inputs);
}

/** Whether all frames and joints share the classifier's weights, which are then (classes, channels). */
export function isUniform({ parts, jointSets }: Classifier): boolean {
  return parts * jointSets === 1;
}

export function headWeight(
  classifier: Classifier,
  label: number,
  channel: number,
  frame: number,
  joint: number,
): number {
  const { weights, channels, parts, jointSets } = classifier;
  return weights[((label * channels + channel) * parts + partOf(classifier, frame)) * jointSets + (joint % jointSets)];
}
