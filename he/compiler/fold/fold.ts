/** From a model to affine layers with one multiplication between them. */
import { maxAbs, range, sum } from '../../../common/arrays.js';
import { PlanError } from '../../../common/errors.js';
import { activationKinds, type BlockShape, blockShapes } from '../../../model/architecture.js';
import type { Model } from '../../../model/model.js';
import {
  type Affine,
  activationCoefficients,
  blockAdjacency,
  blockKeys,
  normAffine,
  type Weights,
  weight,
} from '../../../model/weights.js';
import { type Distribution, type FoldedActivation, foldActivation } from './activation.js';
import {
  type FoldedNetwork,
  type Layer,
  type Moments,
  type SpatialLayer,
  type TemporalLayer,
  tapFrame,
} from './network.js';
import { checkDistributions } from './probe.js';

/** The limit on logits, as a multiple of the largest seen in training, or of the estimated size of a typical one. */
const LIMIT_OVER_LARGEST = 64;
const LIMIT_OVER_TYPICAL = 256;
const MIN_LIMIT = 1024;

/** An encrypted tensor `z`, and how the model's own values follow from it. */
interface Carried {
  after: Affine;
  moments: Moments;
}

/** A convolution over frames from an encrypted tensor to `u`. `constants` is (channels, taps): what each tap adds. */
interface FoldedConvolution {
  weights: Float64Array;
  constants: Float64Array;
}

export function foldModel(model: Model): FoldedNetwork {
  refuseRelu(model);
  const { inputChannels: channels, frames, joints, persons, classes } = model.architecture;
  const { gain, offset } = normAffine(model.weights, 'data_bn');
  const inputMoments = normalisedMoments(model.weights, channels, joints);
  const activations = foldActivations(model, inputMoments);
  const tensors: Carried[] = [{ after: identity(channels), moments: inputMoments }, ...activations];
  const layers = blockShapes(model.architecture).flatMap((block): Layer[] => {
    const input = tensors[2 * block.index];
    const [first, second] = activations.slice(2 * block.index);
    return [foldSpatial(model, block, input, first), foldTemporal(model, block, input, first, second)];
  });
  const carried = tensors[layers.length];
  const positions = layers[layers.length - 1].frames * joints * persons;
  const head = foldConvolution(weight(model.weights, 'fcn.weight'), carried.after, new Float64Array(classes).fill(1));
  const bias = head.constants.map((constant, label) => constant + weight(model.weights, 'fcn.bias')[label]);
  const { energy } = carried.moments;
  const typical = Math.sqrt(sum(head.weights.map((value, at) => value ** 2 * energy[at % energy.length])) / classes);
  const limit = model.ranges
    ? LIMIT_OVER_LARGEST * Math.min(model.ranges.logits, 16 * typical)
    : LIMIT_OVER_TYPICAL * typical;
  return {
    channels,
    frames,
    joints,
    persons,
    classes,
    inputMoments,
    layers,
    normalisation: { gain: Array.from(gain), offset: Array.from(offset) },
    classifier: { weights: head.weights.map((value) => value / positions), bias },
    // A power of two tells a client little about the weights.
    logitLimit: 2 ** Math.ceil(Math.log2(Math.max(MIN_LIMIT, limit + maxAbs(bias)))),
  };
}

function refuseRelu({ architecture }: Model): void {
  const count = activationKinds(architecture).filter((kind) => kind === 'relu').length;
  if (count === 0) return;
  throw new PlanError(
    `the model has ${count} ReLU activation${count === 1 ? '' : 's'}, and CKKS evaluates only polynomials. ` +
      'Fine-tune it with polynomial activations: cryptogcn train --init MODEL --data DATA --config CONFIG --out DIR',
  );
}

function identity(channels: number): Affine {
  return { gain: new Float64Array(channels).fill(1), offset: new Float64Array(channels) };
}

function compose(first: Affine, second: Affine): Affine {
  return {
    gain: first.gain.map((gain, at) => gain * second.gain[at]),
    offset: first.offset.map((offset, at) => offset * second.gain[at] + second.offset[at]),
  };
}

function normDistribution(weights: Weights, prefix: string): Distribution {
  return {
    mean: Float64Array.from(weight(weights, `${prefix}.bias`)),
    variance: Float64Array.from(weight(weights, `${prefix}.weight`), (gamma) => gamma ** 2),
  };
}

function normalisedMoments(weights: Weights, channels: number, joints: number): Moments {
  const { mean, variance } = normDistribution(weights, 'data_bn');
  const overJoints = (value: (feature: number) => number) =>
    Float64Array.from(
      range(channels),
      (channel) => sum(range(joints).map((joint) => value(joint * channels + channel))) / joints,
    );
  return { mean: overJoints((at) => mean[at]), energy: overJoints((at) => mean[at] ** 2 + variance[at]) };
}

/** Of the input of a block's second activation, taking the two branches as independent. */
function outputDistribution(weights: Weights, block: BlockShape, { after, moments }: Carried): Distribution {
  const keys = blockKeys(block.index);
  const main = normDistribution(weights, keys.temporalNorm);
  if (block.shortcut === 'none') return main;
  const other =
    block.shortcut === 'projection'
      ? normDistribution(weights, keys.shortcutNorm)
      : {
          mean: moments.mean.map((mean, at) => after.gain[at] * mean + after.offset[at]),
          variance: moments.energy.map((energy, at) => after.gain[at] ** 2 * (energy - moments.mean[at] ** 2)),
        };
  return {
    mean: main.mean.map((mean, at) => mean + other.mean[at]),
    variance: main.variance.map((variance, at) => variance + Math.max(0, other.variance[at])),
  };
}

/** Every activation, pruned ones too. A model with ranges has been trained, so its batch norms can be believed. */
function foldActivations(model: Model, inputMoments: Moments): FoldedActivation[] {
  const blocks = blockShapes(model.architecture);
  const fold = (input: Distribution, index: number) => {
    const { channels, activations } = blocks[index >> 1];
    const { gain: ones, offset: zeros } = identity(channels);
    const coefficients =
      activations[index % 2] === 'pruned'
        ? { a: zeros, b: ones, c: zeros }
        : activationCoefficients(model.weights, blockKeys(index >> 1).activations[index % 2], channels);
    return foldActivation(coefficients, input, model.ranges?.activations[index]);
  };
  const claimed: Distribution[] = [];
  let input: Carried = { after: identity(inputMoments.mean.length), moments: inputMoments };
  for (const block of blocks) {
    const output = outputDistribution(model.weights, block, input);
    claimed.push(normDistribution(model.weights, blockKeys(block.index).graphNorm), output);
    input = fold(output, 2 * block.index + 1);
  }
  return (model.ranges ? claimed : checkDistributions(model, claimed)).map(fold);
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

function foldSpatial(model: Model, block: BlockShape, input: Carried, activation: FoldedActivation): SpatialLayer {
  const { joints, partitions } = model.architecture;
  const { channels, inputChannels, inputFrames } = block;
  const keys = blockKeys(block.index);
  const output = compose(normAffine(model.weights, keys.graphNorm), activation.before);
  const adjacency = blockAdjacency(model.weights, block.index);
  const filters = weight(model.weights, `${keys.graphConvolution}.weight`);
  const biases = weight(model.weights, `${keys.graphConvolution}.bias`);
  const weights = new Float64Array(filters.length);
  const bias = Float64Array.from(range(channels * joints), (at) => output.offset[Math.floor(at / joints)]);
  for (let partition = 0; partition < partitions; partition++) {
    const matrix = adjacency.subarray(partition * joints ** 2, (partition + 1) * joints ** 2);
    const inflow = range(joints).map((target) => sum(range(joints).map((source) => matrix[source * joints + target])));
    const largest = maxAbs(matrix) || 1;
    matrix.set(matrix.map((value) => value / largest));
    const size = channels * inputChannels;
    const folded = foldConvolution(
      filters.subarray(partition * size, (partition + 1) * size),
      input.after,
      output.gain,
    );
    for (let channel = 0; channel < channels; channel++) {
      const row = folded.weights.subarray(channel * inputChannels, (channel + 1) * inputChannels);
      weights.set(
        row.map((value) => value * largest),
        (channel * partitions + partition) * inputChannels,
      );
      const constant = folded.constants[channel] + output.gain[channel] * biases[partition * channels + channel];
      for (let joint = 0; joint < joints; joint++) bias[channel * joints + joint] += constant * inflow[joint];
    }
  }
  const { shifts, spread, moments } = activation;
  const shape = { block: block.index, inputChannels, channels, inputFrames, frames: inputFrames };
  return { kind: 'spatial', ...shape, partitions, adjacency, weights, bias, shifts, spread, moments };
}

function foldTemporal(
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
  const filters = weight(model.weights, `${keys.temporalConvolution}.weight`);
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
