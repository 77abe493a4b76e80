/**
 * The gradient of the logits at a value, estimated without data. For each channel it has a part that is the same at every
 * position, which is exact, and the variance of the rest, which takes channels as independent.
 */

import { sum } from '../../common/arrays.js';
import type { Filters } from './filters.js';

/** The share of a value's variation that is common to a whole clip, and so does not average out in the pooling. */
const CLIP_CORRELATION = 0.25;

/**
 * Training aligns the weights of neighbouring layers, which independence misses. Against finite differences on a model
 * trained on NW-UCLA, the variance grows about this much faster for each layer that it passes.
 */
const ALIGNMENT = 1.9;

/** At one position, times the number of positions. */
export class Gradient {
  constructor(
    /** For each sampled class and channel, its mean over positions. */
    readonly coherent: Float64Array[],
    /** For each channel, its variance over positions. */
    readonly variance: Float64Array,
  ) {}

  static sum(gradients: Gradient[]): Gradient {
    return gradients.reduce(
      (total, other) =>
        new Gradient(
          total.coherent.map((row, label) => row.map((value, at) => value + other.coherent[label][at])),
          total.variance.map((value, at) => value + other.variance[at]),
        ),
    );
  }

  secondMoments(varianceShare = 1): Float64Array {
    const { coherent, variance } = this;
    return variance.map(
      (value, at) => varianceShare * value + sum(coherent.map((row) => row[at] ** 2)) / coherent.length,
    );
  }

  /** For errors in every weight of the layer that gives this value, from inputs with this energy over all taps. */
  weightGain(energy: number): number {
    return Math.sqrt(sum(this.secondMoments(CLIP_CORRELATION)) * CLIP_CORRELATION * energy);
  }

  /** Times a factor that differs from position to position, with a mean and a variance for each channel. */
  times(factor: (channel: number) => { mean: number; variance: number }): Gradient {
    const moments = this.secondMoments();
    const factors = Array.from(moments, (_, channel) => factor(channel));
    return new Gradient(
      this.coherent.map((row) => row.map((value, at) => value * factors[at].mean)),
      this.variance.map((value, at) => value * factors[at].mean ** 2 + moments[at] * factors[at].variance),
    );
  }

  /** Back through one tap of a layer's weights. */
  through({ values: weights, outputs, taps, inputs }: Filters, tap: number): Gradient {
    const apply = (values: Float64Array, squared: boolean) => {
      const result = new Float64Array(inputs);
      for (let output = 0; output < outputs; output++) {
        for (let input = 0, at = (output * taps + tap) * inputs; input < inputs; input++, at++) {
          result[input] += values[output] * weights[at] * (squared ? weights[at] : 1);
        }
      }
      return result;
    };
    const variance = apply(this.variance, true).map((value) => ALIGNMENT * value);
    return new Gradient(
      this.coherent.map((row) => apply(row, false)),
      variance,
    );
  }
}
