/** What a model's batch norms say of its values. */

import { chunks, range, sum } from '../../../common/arrays.js';
import type { BlockShape } from '../../../model/architecture.js';
import type { Model } from '../../../model/model.js';
import type { Weights } from '../../../model/weights.js';
import { blockKeys, weight } from '../../../model/weights.js';
import type { Moments, Node } from '../../graph/node.js';
import type { Distribution } from '../../graph/operations/activation.js';
import { Activation } from '../../graph/operations/activation.js';
import { identityMap } from '../../graph/operations/affine.js';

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
export function hiddenDistribution({ weights, architecture: { joints } }: Model, block: BlockShape): Distribution {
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
export function outputDistribution(weights: Weights, block: BlockShape, blockInput: Node): Distribution {
  const keys = blockKeys(block.index);
  const main = normDistribution(weights, keys.temporalNorm);
  if (block.shortcut === 'none') return main;
  const other = block.shortcut === 'projection' ? normDistribution(weights, keys.shortcutNorm) : resultOf(blockInput);
  return {
    mean: main.mean.map((mean, at) => mean + other.mean[at]),
    variance: main.variance.map((variance, at) => variance + Math.max(0, other.variance[at])),
  };
}

/** Of the input, or of an activation's result. */
function resultOf(node: Node): Distribution {
  const form = node instanceof Activation ? node.standardise() : undefined;
  const { gain, offset } = form?.after ?? identityMap(node.channels);
  const { mean, energy } = (form?.core(node.input) ?? node).moments;
  return {
    mean: mean.map((own, at) => gain[at] * own + offset[at]),
    variance: energy.map((own, at) => gain[at] ** 2 * (own - mean[at] ** 2)),
  };
}
