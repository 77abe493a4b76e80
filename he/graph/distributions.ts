/** What a model's batch norms say of its values, and the activations folded to suit them. */
import { chunks, range, sum } from '../../common/arrays.js';
import { type BlockShape, blockShapes } from '../../model/architecture.js';
import type { Model } from '../../model/model.js';
import { type Affine, activationCoefficients, blockKeys, type Weights, weight } from '../../model/weights.js';
import { type Distribution, type FoldedActivation, foldActivation } from './activation.js';
import type { Moments, Probed } from './network.js';
import { checkDistributions } from './probe.js';

/** An encrypted tensor `z`, and how the model's own values follow from it. */
export interface Carried {
  after: Affine;
  moments: Moments;
}

export function identity(channels: number): Affine {
  return { gain: new Float64Array(channels).fill(1), offset: new Float64Array(channels) };
}

function normDistribution(weights: Weights, prefix: string): Distribution {
  return {
    mean: Float64Array.from(weight(weights, `${prefix}.bias`)),
    variance: Float64Array.from(weight(weights, `${prefix}.weight`), (gamma) => gamma ** 2),
  };
}

export function normalisedMoments(weights: Weights, channels: number, joints: number): Moments {
  const { mean, variance } = normDistribution(weights, 'data_bn');
  const overJoints = (value: (feature: number) => number) =>
    Float64Array.from(
      range(channels),
      (channel) => sum(range(joints).map((joint) => value(joint * channels + channel))) / joints,
    );
  return { mean: overJoints((at) => mean[at]), energy: overJoints((at) => mean[at] ** 2 + variance[at]) };
}

/** Of the input of a block's first activation. A joint bias adds its own mean and variance over the joints. */
function hiddenDistribution({ weights, architecture: { joints } }: Model, block: BlockShape): Distribution {
  const keys = blockKeys(block.index);
  const { mean, variance } = normDistribution(weights, keys.graphNorm);
  if (!block.jointBias) return { mean, variance };
  const biases = chunks([...weight(weights, keys.jointBias)], joints);
  const centres = biases.map((row) => sum(row) / joints);
  const spreads = biases.map((row, channel) => sum(row.map((bias) => (bias - centres[channel]) ** 2)) / joints);
  return {
    mean: mean.map((value, channel) => value + centres[channel]),
    variance: variance.map((value, channel) => value + spreads[channel]),
  };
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
export function foldActivations(
  model: Model,
  inputMoments: Moments,
  known?: Probed,
): { activations: FoldedActivation[]; probed: Probed } {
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
    claimed.push(hiddenDistribution(model, block), output);
    input = fold(output, 2 * block.index + 1);
  }
  const probed = known === undefined && !model.ranges ? checkDistributions(model, claimed) : (known ?? null);
  const activations = claimed.map(({ mean, variance }, index) =>
    fold({ mean, variance: variance.map((value, channel) => probed?.[index]?.[channel] ?? value) }, index),
  );
  return { activations, probed };
}
