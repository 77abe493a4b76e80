/**
 * Folds one layer. It reads an encrypted tensor `z` that stands for the model's `x = gain·z + offset`, and must give
 * `u = gain'·y + offset'` for the model's result `y`. So for `y = Σ w·x + b`:
 *
 *   weight = gain'·w·gain        bias = gain'·(Σ w·offset + b) + offset'
 */
import { maxAbs, range, sum } from '../../common/arrays.js';
import { type BlockShape, headShape, partOf } from '../../model/architecture.js';
import type { Model } from '../../model/model.js';
import {
  type Affine,
  blockAdjacency,
  blockKeys,
  normAffine,
  temporalFilters,
  type Weights,
  weight,
} from '../../model/weights.js';
import type { FoldedActivation } from './activation.js';
import type { Carried } from './distributions.js';
import { type Classifier, part, type SpatialLayer, type TemporalLayer, tapFrame, weightRow } from './network.js';

/** A convolution over frames from an encrypted tensor to `u`. `constants` is (channels, taps): what each tap adds. */
interface FoldedConvolution {
  weights: Float64Array;
  constants: Float64Array;
}

function compose(first: Affine, second: Affine): Affine {
  return {
    gain: first.gain.map((gain, at) => gain * second.gain[at]),
    offset: first.offset.map((offset, at) => offset * second.gain[at] + second.offset[at]),
  };
}

/** From PyTorch's (outputs, inputs, taps) to (outputs, taps, inputs), with the maps on both sides taken in. */
function foldConvolution(filters: ArrayLike<number>, input: Affine, outputGain: Float64Array): FoldedConvolution {
  const inputs = input.gain.length;
  const taps = filters.length / (outputGain.length * inputs);
  const weights = new Float64Array(filters.length);
  const constants = new Float64Array(outputGain.length * taps);
  for (let row = 0; row < constants.length; row++) {
    const output = Math.floor(row / taps);
    for (let source = 0; source < inputs; source++) {
      const value = outputGain[output] * filters[(output * inputs + source) * taps + (row % taps)];
      weights[row * inputs + source] = value * input.gain[source];
      constants[row] += value * input.offset[source];
    }
  }
  return { weights, constants };
}

/**
 * The graph convolution's own bias comes before the adjacency, so it reaches a joint in proportion to its inflow:
 *
 *   bias[o, w] = offset'[o] + jointBias[o, w] + Σ_k constant[k, o]·Σ_v adjacency[k, v, w]
 */
export function foldSpatial(
  model: Model,
  block: BlockShape,
  input: Carried,
  activation: FoldedActivation,
): SpatialLayer {
  const { joints, partitions } = model.architecture;
  const { channels, inputChannels, inputFrames } = block;
  const keys = blockKeys(block.index);
  const output = compose(normAffine(model.weights, keys.graphNorm), activation.before);
  const adjacency = blockAdjacency(model.weights, block.index);
  const filters = Float64Array.from(weight(model.weights, `${keys.graphConvolution}.weight`));
  const biases = weight(model.weights, `${keys.graphConvolution}.bias`);
  const jointBias = block.jointBias ? weight(model.weights, keys.jointBias) : undefined;
  const weights = new Float64Array(filters.length);
  const bias = Float64Array.from(range(channels * joints), (at) => {
    const channel = Math.floor(at / joints);
    return output.offset[channel] + activation.before.gain[channel] * (jointBias?.[at] ?? 0);
  });
  for (let partition = 0; partition < partitions; partition++) {
    const matrix = part(adjacency, partition, joints ** 2);
    const inflow = range(joints).map((target) => sum(range(joints).map((source) => matrix[source * joints + target])));
    const largest = maxAbs(matrix) || 1;
    matrix.set(matrix.map((value) => value / largest));
    const own = part(filters, partition, channels * inputChannels);
    const folded = foldConvolution(own, input.after, output.gain);
    for (let channel = 0; channel < channels; channel++) {
      const row = part(folded.weights, channel, inputChannels).map((value) => value * largest);
      weightRow(weights, { taps: partitions, inputs: inputChannels }, channel, partition).set(row);
      const constant = folded.constants[channel] + output.gain[channel] * biases[partition * channels + channel];
      const ofJoints = part(bias, channel, joints);
      for (let joint = 0; joint < joints; joint++) ofJoints[joint] += constant * inflow[joint];
    }
  }
  const { shifts, spread, moments } = activation;
  const shape = { block: block.index, inputChannels, channels, inputFrames, frames: inputFrames };
  return { kind: 'spatial', ...shape, partitions, adjacency, weights, bias, shifts, spread, moments };
}

/** A tap adds its constant only where it reads a frame and not the padding, so the bias depends on the frame. */
export function foldTemporal(
  model: Model,
  block: BlockShape,
  blockInput: Carried,
  input: Carried,
  activation: FoldedActivation,
): TemporalLayer {
  const { channels, inputFrames, outputFrames: frames, stride } = block;
  const kernel = model.architecture.temporalKernel;
  const keys = blockKeys(block.index);
  const output = compose(normAffine(model.weights, keys.temporalNorm), activation.before);
  const biases = weight(model.weights, `${keys.temporalConvolution}.bias`);
  const filters = temporalFilters(model.weights, block);
  const { weights, constants } = foldConvolution(filters, input.after, output.gain);
  const shortcut = foldShortcut(model.weights, block, blockInput.after, activation.before.gain);
  const shape = { block: block.index, inputChannels: channels, channels, inputFrames, frames, kernel, stride };
  const bias = new Float64Array(channels * frames);
  for (let channel = 0; channel < channels; channel++) {
    const fixed = output.gain[channel] * biases[channel] + output.offset[channel] + (shortcut?.constants[channel] ?? 0);
    for (let frame = 0; frame < frames; frame++) {
      let total = fixed;
      for (let tap = 0; tap < kernel; tap++) {
        if (tapFrame(shape, frame, tap) !== undefined) total += constants[channel * kernel + tap];
      }
      bias[channel * frames + frame] = total;
    }
  }
  const { shifts, spread, moments } = activation;
  return {
    kind: 'temporal',
    ...shape,
    weights,
    bias,
    shifts,
    spread,
    moments,
    shortcut: shortcut && { channels: block.inputChannels, weights: shortcut.weights },
  };
}

function foldShortcut(
  weights: Weights,
  block: BlockShape,
  input: Affine,
  factor: Float64Array,
): FoldedConvolution | undefined {
  if (block.shortcut === 'none') return undefined;
  if (block.shortcut === 'identity') {
    const unit = range(block.channels ** 2).map((at) => (at % (block.channels + 1) === 0 ? 1 : 0));
    return foldConvolution(unit, input, factor);
  }
  const keys = blockKeys(block.index);
  const output = compose(normAffine(weights, keys.shortcutNorm), { gain: factor, offset: factor.map(() => 0) });
  const biases = weight(weights, `${keys.shortcutConvolution}.bias`);
  const folded = foldConvolution(weight(weights, `${keys.shortcutConvolution}.weight`), input, output.gain);
  const constants = folded.constants.map((constant, at) => constant + output.gain[at] * biases[at] + output.offset[at]);
  return { weights: folded.weights, constants };
}

/** `positions` is the number of values of one channel that the model takes the mean of. */
export function foldClassifier(model: Model, input: Affine, positions: number): Classifier {
  const { classes } = model.architecture;
  const head = headShape(model.architecture);
  const { channels, frames, parts, jointSets } = head;
  const given = weight(model.weights, 'fcn.weight');
  const channelAt = (at: number) => Math.floor(at / (parts * jointSets)) % channels;
  const partAt = (at: number) => Math.floor(at / jointSets) % parts;
  // The share of all positions that one weight covers.
  const shares = new Float64Array(parts);
  for (const frame of range(frames)) shares[partOf(head, frame)] += 1 / (frames * jointSets);
  const constants = Float64Array.from(given, (value, at) => value * input.offset[channelAt(at)] * shares[partAt(at)]);
  return {
    ...head,
    weights: Float64Array.from(given, (value, at) => (value * input.gain[channelAt(at)]) / positions),
    bias: Float64Array.from(
      weight(model.weights, 'fcn.bias'),
      (bias, label) => bias + sum(part(constants, label, given.length / classes)),
    ),
  };
}
