/**
 * A folded network: affine layers, each followed by at most one multiplication, `z = u·(u + shift)`. Batch norms,
 * the activations' other coefficients and the pooling divisor are all inside the weights and biases.
 */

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
  /** Adds `Σ weights[o, i]·x[i, stride·t, v]`, where `x` is the input of the block's spatial layer. */
  shortcut: { channels: number; weights: Float64Array } | undefined;
}

export type Layer = SpatialLayer | TemporalLayer;

/** `logit[k] = bias[k] + Σ weights[k, i]·z[i, t, v]`, summed over channels, frames, joints and persons. */
export interface Classifier {
  weights: Float64Array;
  bias: Float64Array;
}

export interface FoldedNetwork {
  channels: number;
  frames: number;
  joints: number;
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
