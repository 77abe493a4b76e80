/**
 * The planner takes a model's batch norms as a description of its values. In a model that was never trained, they are
 * none. This runs a short synthetic clip in the clear, to find that out and to describe the values in their place.
 */
import { sum } from '../../../common/arrays.js';
import { forward } from '../../../model/forward.js';
import type { Model } from '../../../model/model.js';
import { typicalInput } from '../../../model/typical-input.js';
import type { Distribution } from '../../graph/operations/activation.js';

/** Frames times joints of the clip. */
const POSITIONS = 400;

/** The median distance of a normal value from its mean, in deviations. */
const NORMAL_MEDIAN = 0.675;

/** Trained models stay within about 1.2 times of what their batch norms say, although the clip is noise. */
const MISMATCH = 1.4;

/**
 * `claimed` has the distribution at each activation's input. Gives the variances to take in its place, or null
 * unless the typical value of some layer is far beyond it: the median ignores the outliers that noise can cause in a
 * sound polynomial network.
 */
export function checkDistributions(model: Model, claimed: Distribution[]): number[][] | null {
  const { joints, frames } = model.architecture;
  const architecture = {
    ...model.architecture,
    persons: 1,
    frames: Math.min(frames, Math.max(16, Math.ceil(POSITIONS / joints))),
  };
  const short = { ...model, architecture, preprocessing: null };
  const measured: number[][] = [];
  let mismatched = false;
  forward(short, typicalInput(short, 0), (index, channels) => {
    const { mean, variance } = claimed[index];
    const squares = channels.map((values, channel) => values.map((value) => (value - mean[channel]) ** 2));
    const sorted = Float64Array.from(squares.flatMap((values) => [...values])).sort();
    mismatched ||= sorted[sorted.length >> 1] > (MISMATCH * NORMAL_MEDIAN) ** 2 * (sum(variance) / variance.length);
    measured.push(squares.map((values, channel) => Math.max(variance[channel], sum(values) / values.length)));
  });
  return mismatched && measured.flat().every(Number.isFinite) ? measured : null;
}
