/** Pooling and a linear classifier: a weighted sum whose weights are shared within equal parts of the clip, and perhaps by all joints. */

import { maxAbs, part, range, sum } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import type { Node } from '../node.js';
import type { Carried } from './layer.js';
import { WeightedSum } from './weighted-sum.js';

/** The limit on logits, as a multiple of the largest seen in training, or of the estimated size of a typical one. */
const LIMIT_OVER_LARGEST = 64;
const LIMIT_OVER_TYPICAL = 256;
const MIN_LIMIT = 1024;

interface Coefficients {
  parts: number;
  /** The joint count, or 1 where the joints share their weights. */
  jointSets: number;
  /** (classes, channels, parts, joint sets), with the divisor of the mean. */
  weights: Float64Array;
  bias: Float64Array;
  largest: number | undefined;
}

export class LinearClassifier extends WeightedSum {
  constructor(
    input: Node,
    readonly coefficients: Coefficients,
  ) {
    const { bias, largest } = coefficients;
    const logit = (label: number) => ({ inputs: [planesOf(input, coefficients, label)], bias: bias[label] });
    super([input], bias.length, logit, limitOf(input, coefficients), largest);
  }

  /** (classes, channels), where all frames and joints share them. */
  get uniformWeights(): Float64Array | undefined {
    const { parts, jointSets, weights } = this.coefficients;
    return parts * jointSets === 1 ? weights : undefined;
  }

  override describe(): string {
    const { parts, jointSets } = this.coefficients;
    return `classifier(parts ${parts}${jointSets > 1 ? ', per joint' : ''})`;
  }

  fold({ node, map }: Carried): LinearClassifier {
    const { coefficients } = this;
    const { parts, jointSets, weights, bias } = coefficients;
    const channelAt = (at: number) => Math.floor(at / (parts * jointSets)) % node.channels;
    // The positions that one weight covers.
    const covered = new Float64Array(parts);
    for (const frame of range(node.frames))
      covered[partOf(frame, node, parts)] += node.positions / (node.frames * jointSets);
    const constants = weights.map(
      (own, at) => own * map.offset[channelAt(at)] * covered[Math.floor(at / jointSets) % parts],
    );
    return new LinearClassifier(node, {
      ...coefficients,
      weights: weights.map((own, at) => own * map.gain[channelAt(at)]),
      bias: bias.map((own, label) => own + sum(part(constants, label, weights.length / bias.length))),
    });
  }
}

const partOf = (frame: number, { frames }: Node, parts: number) => Math.floor((frame * parts) / frames);

function planesOf(input: Node, { parts, jointSets, weights }: Coefficients, label: number) {
  const { channels, frames, joints } = input;
  const planeOf = memoize((own: number) =>
    new Float64Array(channels * joints).map(
      (_, at) => weights[((label * channels + Math.floor(at / joints)) * parts + own) * jointSets + (at % jointSets)],
    ),
  );
  return range(frames).map((frame) => planeOf(partOf(frame, input, parts)));
}

/** A power of two, which tells a client little about the weights. */
function limitOf(input: Node, { weights, bias, parts, jointSets, largest }: Coefficients): number {
  const sets = parts * jointSets;
  const energy = sum(weights.map((own, at) => own ** 2 * input.moments.energy[Math.floor(at / sets) % input.channels]));
  const typical = input.positions * Math.sqrt(energy / (bias.length * sets));
  const limit =
    largest === undefined ? LIMIT_OVER_TYPICAL * typical : LIMIT_OVER_LARGEST * Math.min(largest, 16 * typical);
  return 2 ** Math.ceil(Math.log2(Math.max(MIN_LIMIT, limit + maxAbs(bias))));
}
