/** The end of every network: `logit[k] = bias[k] + Σ weights[k, n, t, i, v]·x_n[i, t, v]`, over all inputs and persons. */

import { part, range, sum } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import { Gradient } from '../gradient.js';
import type { Ranges } from '../interval.js';
import { exactly, plus, weighted } from '../interval.js';
import type { Backward, Values } from '../node.js';
import { Node } from '../node.js';
import type { FrameWeights } from './layer.js';

/** Classes whose gradients are followed. The others are like them. */
const SAMPLED_CLASSES = 12;

export interface LogitWeights {
  /** For each input. */
  inputs: FrameWeights[];
  bias: number;
}

export class WeightedSum extends Node {
  /** Worked out when it is first asked for: the planner prices many circuits whose plaintexts it never fills. */
  readonly logit: (label: number) => LogitWeights;

  constructor(
    inputs: Node[],
    classes: number,
    logit: (label: number) => LogitWeights,
    /** A logit beyond this is taken for an overflow. */
    readonly limit: number,
    /** The largest logit seen in training, where the model's ranges were measured. */
    readonly largest: number | undefined,
  ) {
    super('classifier', inputs, { channels: classes, frames: 1, joints: 1, persons: 1, spacing: 1 });
    this.logit = memoize(logit);
  }

  describe(): string {
    return 'weighted_sum';
  }

  /** Zero for a channel past the last, as in the spare lanes of a ciphertext. */
  weight(label: number, channel: number, frame: number, joint: number, input = 0): number {
    return this.logit(label).inputs[input][frame][channel * this.input.joints + joint] ?? 0;
  }

  evaluate(inputs: Values[]): Values {
    const { joints, persons } = this.input;
    return (label) => {
      const { inputs: weights, bias } = this.logit(label);
      const share = (x: Values, frame: number, at: number) =>
        sum(range(persons).map((person) => x(Math.floor(at / joints), frame, at % joints, person)));
      const shares = weights.flatMap((planes, input) =>
        planes.map((plane, frame) => sum(plane.map((weight, at) => weight * share(inputs[input], frame, at)))),
      );
      return bias + sum(shares);
    };
  }

  bound(inputs: Ranges[]): Ranges {
    const flat = inputs.map((ranges) => ranges.flat());
    return range(this.channels).map((label) => {
      const { inputs: weights, bias } = this.logit(label);
      let total = exactly(0);
      for (const [input, planes] of weights.entries()) {
        const shareOf = memoize((plane: Float64Array) => weighted(exactly(0), plane, (at) => flat[input][at]));
        total = planes.map(shareOf).reduce(plus, total);
      }
      return [weighted(exactly(bias), [this.input.persons], () => total)];
    });
  }

  /** The gradient begins here. The gain `output` is for errors in every position's share of a logit. */
  backward(): Backward {
    const sampled = Math.min(this.channels, SAMPLED_CLASSES);
    const inputs = this.inputs.map(({ channels, joints, positions }, input) => {
      const variance = new Float64Array(channels);
      const coherent = range(sampled).map((index) => {
        const planes = [...new Set(this.logit(Math.floor((index * this.channels) / sampled)).inputs[input])];
        return Float64Array.from(range(channels), (channel) => {
          const values = planes.flatMap((plane) => Array.from(part(plane, channel, joints), (own) => own * positions));
          const mean = sum(values) / values.length;
          variance[channel] += sum(values.map((value) => (value - mean) ** 2)) / (values.length * sampled);
          return mean;
        });
      });
      return new Gradient(coherent, variance);
    });
    const { positions, energy } = this.input;
    return { inputs, gains: { output: Math.sqrt(positions), weights: positions * Math.sqrt(energy) } };
  }
}
