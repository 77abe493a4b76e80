/**
 * Folds `y = a·x² + b·x + c` into one multiplication. With `u = factor·(x − centre)` and `z = u·(u + shift)`, it is
 * `y = gain·z + offset`: the factor and centre go into the layer before, the gain and offset into the layer after.
 * The factor is free for each channel, and is chosen so that all channels use the ciphertext's precision alike.
 */
import { maxAbs, range, sum } from '../../common/arrays.js';
import type { Affine } from '../../model/weights.js';
import type { Moments } from './network.js';

/** A quadratic term this much smaller than the linear one is below the noise. */
const NEGLIGIBLE = 1e6;

/** A nearly constant channel is scaled as if it had this share of the layer's deviation. */
const MIN_RELATIVE_DEVIATION = 0.1;

/** The mean and variance of `x` for each channel, as its batch norm gives them. */
export interface Distribution {
  mean: Float64Array;
  variance: Float64Array;
}

export interface FoldedActivation {
  /** `u` from `x`. */
  before: Affine;
  shifts: Float64Array | undefined;
  /** `y` from `z`. */
  after: Affine;
  spread: Float64Array;
  moments: Moments;
}

/** `largest` is the largest size of `x` seen in training, where that is known. */
export function foldActivation(
  { a, b, c }: Record<'a' | 'b' | 'c', Float64Array>,
  { mean, variance }: Distribution,
  largest: number | undefined,
): FoldedActivation {
  const each = (value: (channel: number) => number) => Float64Array.from(range(mean.length), value);
  const typical = Math.sqrt(sum(variance) / variance.length) || 1;
  const deviation = each((i) => Math.max(Math.sqrt(variance[i]), MIN_RELATIVE_DEVIATION * typical));
  const slope = each((i) => 2 * a[i] * mean[i] + b[i]);
  const floor = each((i) => Math.abs(slope[i]) / (deviation[i] * NEGLIGIBLE));
  const quadratic = a.some((value, i) => Math.abs(value) > floor[i]);
  const curvature = each((i) => (Math.abs(a[i]) > floor[i] ? a[i] : floor[i]));
  // Where the linear term is r times the quadratic one, a small u loses bits and so does a large z: r^(1/3) each.
  const size = each((i) =>
    quadratic && slope[i] !== 0 ? Math.min(1, Math.cbrt(Math.abs((curvature[i] * deviation[i]) / slope[i]))) : 1,
  );
  const factor = each((i) => size[i] / deviation[i]);
  const shifts = quadratic ? each((i) => (slope[i] === 0 ? 0 : (factor[i] * slope[i]) / curvature[i])) : undefined;
  const tails = largest === undefined ? 1 : heavyTails(largest / (maxAbs(mean) + 4 * maxAbs(deviation)));
  return {
    before: { gain: factor, offset: each((i) => -factor[i] * mean[i]) },
    shifts,
    after: {
      gain: each((i) => (quadratic ? curvature[i] / factor[i] ** 2 : slope[i] / factor[i])),
      offset: each((i) => (a[i] * mean[i] + b[i]) * mean[i] + c[i]),
    },
    spread: each((i) => tails * size[i]),
    moments: {
      mean: each((i) => (shifts ? size[i] ** 2 : 0)),
      energy: each((i) => (shifts ? 3 * size[i] ** 4 + (shifts[i] * size[i]) ** 2 : 1)),
    },
  };
}

/** The margin for a layer whose largest value is `excess` times that of a normal distribution. */
function heavyTails(excess: number): number {
  return Math.min(2, Math.max(1, Math.cbrt(excess)));
}
