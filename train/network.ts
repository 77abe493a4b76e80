/** The ST-GCN of `model/architecture.ts` in TensorFlow.js, on a batch of clips. */
import * as tf from '@tensorflow/tfjs-core';
import { range } from '../common/arrays.js';
import {
  type ActivationKind,
  type Architecture,
  type BlockShape,
  blockShapes,
  headShape,
} from '../model/architecture.js';
import type { Model } from '../model/model.js';
import { BATCH_NORM_EPSILON, blockKeys, weight } from '../model/weights.js';
import { graphConvolution, graphTerms } from './layers/graph-convolution.js';
import { classify, pool } from './layers/head.js';
import { filled, type Tensors, valuesOf } from './layers/layer.js';
import { moments, normActivate, type Statistics } from './layers/norm.js';
import { temporalConvolution } from './layers/temporal-convolution.js';
import { reverseAxes } from './parameters.js';

export interface PassOptions {
  /** Normalise by the batch's own statistics, as in training, and not by the model's. */
  batchStatistics?: boolean;
  /** The deviations from the mean beyond which an activation's input counts as excess. */
  rangeLimit?: number;
  /** Sees the input of activation `index`, channels last. */
  observe?: (index: number, values: Float32Array) => void;
}

export interface Pass {
  logits: tf.Tensor;
  blockOutputs: tf.Tensor[];
  /** For each activation, pruned ones included: see `layers/norm.ts`. */
  activations: { excess: tf.Tensor; peak: number }[];
  /** With batch statistics: what each batch norm's running mean and variance estimate, by its prefix. */
  statistics: Map<string, Statistics>;
}

export interface Features {
  features: tf.Tensor;
  clips: number;
}

/** Inputs of (channels, frames, joints, bodies) → features of (clips · bodies, frames, joints, channels). */
export function batchOf(architecture: Architecture, inputs: readonly Float32Array[]): Features {
  const { inputChannels: channels, frames, joints } = architecture;
  const bodies = inputs[0].length / (channels * frames * joints);
  const features = filled([inputs.length * bodies, frames, joints, channels], (values) => {
    for (const [clip, input] of inputs.entries()) {
      reverseAxes(input, [channels, frames * joints, bodies], values.subarray(clip * input.length));
    }
  });
  return { features, clips: inputs.length };
}

interface NormSite {
  prefix: string;
  /** The convolution before it, whose bias is not added to the features but taken from the running mean. */
  convolution?: string;
  shortcut?: tf.Tensor;
  jointBias?: tf.Tensor;
  activation?: { index: number; kind: ActivationKind; prefix: string };
}

/** `tensors` are the model's, from `parameters.ts`. Call within `tf.tidy`. */
export function runNetwork(model: Model, tensors: Tensors, batch: Features, options: PassOptions = {}): Pass {
  const { architecture, weights } = model;
  const statistics: Pass['statistics'] = new Map();
  const activations: Pass['activations'] = [];

  const statisticsFor = (input: tf.Tensor, { prefix, convolution }: NormSite): Statistics => {
    const running = weight(weights, `${prefix}.running_mean`);
    const bias = convolution ? weight(weights, `${convolution}.bias`) : new Float32Array(running.length);
    if (!options.batchStatistics) {
      return { mean: running.map((mean, at) => mean - bias[at]), variance: weight(weights, `${prefix}.running_var`) };
    }
    const own = moments(input, running.length);
    statistics.set(prefix, { ...own, mean: own.mean.map((mean, at) => mean + bias[at]) });
    return own;
  };

  const normalise = (input: tf.Tensor, site: NormSite): tf.Tensor => {
    const { prefix, shortcut, jointBias, activation } = site;
    const { mean, variance } = statisticsFor(input, site);
    const inputs: Tensors = {
      input,
      mean: tf.tensor(mean),
      inverseDeviation: tf.tensor(variance.map((value) => 1 / Math.sqrt(value + BATCH_NORM_EPSILON))),
      gamma: tensors[`${prefix}.weight`],
      beta: tensors[`${prefix}.bias`],
      ...(shortcut && { shortcut }),
      ...(jointBias && { jointBias }),
    };
    const run = (polynomial?: tf.Tensor) =>
      normActivate({ ...inputs, ...(polynomial && { polynomial }) }, { limit: options.rangeLimit ?? 0 });
    if (!activation) return run(identity(mean.length))[0];
    options.observe?.(activation.index, valuesOf(run(identity(mean.length))[0]));
    const [output, excess, peak] = run(
      activation.kind === 'pruned' ? identity(mean.length) : tensors[activation.prefix],
    );
    activations.push({ excess, peak: valuesOf(peak)[0] });
    return output;
  };

  const adjacency = tf.tensor(weight(weights, 'A'), [
    architecture.partitions,
    architecture.joints,
    architecture.joints,
  ]);
  const runBlock = (input: tf.Tensor, block: BlockShape): tf.Tensor => {
    const keys = blockKeys(block.index);
    const [first, second] = block.activations.map((kind, position) => ({
      index: 2 * block.index + position,
      kind,
      prefix: keys.activations[position],
    }));
    const overFrames = (features: tf.Tensor, convolution: string, site: NormSite) => {
      const filters = tensors[`${convolution}.weight`];
      const [filtered] = temporalConvolution({ input: features, filters }, { stride: block.stride });
      return normalise(filtered, { ...site, convolution });
    };
    const [weighted, bias] = graphTerms({
      adjacency,
      importance: tensors[keys.importance],
      bias: tensors[`${keys.graphConvolution}.bias`],
    });
    const filters = tensors[`${keys.graphConvolution}.weight`];
    const [mixed] = graphConvolution({ input, adjacency: weighted, filters, bias });
    const hidden = normalise(mixed, { prefix: keys.graphNorm, jointBias: tensors[keys.jointBias], activation: first });
    let shortcut = block.shortcut === 'identity' ? input : undefined;
    if (block.shortcut === 'projection')
      shortcut = overFrames(input, keys.shortcutConvolution, { prefix: keys.shortcutNorm });
    return overFrames(hidden, keys.temporalConvolution, { prefix: keys.temporalNorm, shortcut, activation: second });
  };

  let features = normalise(batch.features, { prefix: 'data_bn' });
  const blockOutputs = blockShapes(architecture).map((block) => {
    features = runBlock(features, block);
    return features;
  });
  const { parts, jointSets } = headShape(architecture);
  const [pooled] = pool({ input: features }, { clips: batch.clips, parts, jointSets });
  const logits = classify(pooled, tensors['fcn.weight'], tensors['fcn.bias']);
  return { logits, blockOutputs, activations, statistics };
}

/** The polynomial 0·z² + 1·z + 0. */
function identity(channels: number): tf.Tensor {
  return tf.tensor(new Float32Array(3 * channels).fill(1, channels, 2 * channels), [3, channels]);
}

/** A row of logits for each clip. */
export function logitRows({ logits }: Pass): number[][] {
  const [values, clips] = [valuesOf(logits), logits.shape[0]];
  const classes = values.length / clips;
  return range(clips).map((clip) => [...values.subarray(clip * classes, (clip + 1) * classes)]);
}
