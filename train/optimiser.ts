/** Stochastic gradient descent with momentum, or AdamW, on a model's own weights, and the running statistics of its batch norms. */
import { type Weights, weight } from '../model/weights.js';
import type { Schedule } from './config.js';
import type { Pass } from './network.js';
import type { Gradients } from './parameters.js';

/** The learning rate of step `step`, counted from 0 over all epochs. */
export function learningRate(schedule: Schedule, step: number, stepsPerEpoch: number): number {
  const { epochs, decay } = schedule;
  const warmup = Math.min(schedule.warmupEpochs, epochs / 2) * stepsPerEpoch;
  if (step + 1 < warmup) return (schedule.learningRate * (step + 1)) / warmup;
  if (decay !== 'cosine') {
    return schedule.learningRate * decay.factor ** decay.epochs.filter((epoch) => step >= epoch * stepsPerEpoch).length;
  }
  const progress = Math.max(0, step - warmup) / (epochs * stepsPerEpoch - warmup);
  return (schedule.learningRate * (1 + Math.cos(Math.PI * progress))) / 2;
}

export function gradientLength(gradients: Gradients): number {
  let squares = 0;
  for (const gradient of gradients.values()) {
    for (let at = 0; at < gradient.length; at++) squares += gradient[at] * gradient[at];
  }
  return Math.sqrt(squares);
}

/** AdamW's memory for squared gradients, and what keeps it from dividing by zero. */
const SQUARES_DECAY = 0.99;
const EPSILON = 1e-8;

/** Updates `weights` and `velocities` in place. `step` counts from 0. */
export function descend(
  weights: Weights,
  velocities: Weights,
  gradients: Gradients,
  schedule: Schedule,
  rate: number,
  step = 0,
): void {
  const { momentum, nesterov, weightDecay, clipNorm } = schedule;
  const scale = clipNorm === null ? 1 : Math.min(1, clipNorm / gradientLength(gradients));
  const state = (name: string, size: number) => {
    if (!velocities.has(name)) velocities.set(name, { shape: [size], values: new Float32Array(size) });
    return weight(velocities, name);
  };
  for (const [name, gradient] of gradients) {
    if (!schedule.edgeImportance && name.startsWith('edge_importance')) continue;
    const [values, velocity] = [weight(weights, name), state(name, gradient.length)];
    if (schedule.optimiser !== 'adamw') {
      for (let at = 0; at < values.length; at++) {
        const slope = scale * gradient[at] + weightDecay * values[at];
        velocity[at] = momentum * velocity[at] + slope;
        values[at] -= rate * (nesterov ? slope + momentum * velocity[at] : velocity[at]);
      }
      continue;
    }
    const squares = state(`squares.${name}`, gradient.length);
    const { shape = [] } = weights.get(name) ?? {};
    // The classifier's weights are averaged over its parts and joints, so each must move further to have a say.
    const gain = name === 'fcn.weight' ? Math.sqrt(shape[2] * shape[3]) : 1;
    // Only filters decay: norms, biases, edges and coefficients do not.
    const kept = shape.length === 4 ? 1 - rate * weightDecay : 1;
    const stride = (gain * rate * Math.sqrt(1 - SQUARES_DECAY ** (step + 1))) / (1 - momentum ** (step + 1));
    for (let at = 0; at < values.length; at++) {
      const slope = scale * gradient[at];
      velocity[at] = momentum * velocity[at] + (1 - momentum) * slope;
      squares[at] = SQUARES_DECAY * squares[at] + (1 - SQUARES_DECAY) * slope * slope;
      values[at] = kept * values[at] - (stride * velocity[at]) / (Math.sqrt(squares[at]) + EPSILON);
    }
  }
}

/** Moves each batch norm's running statistics by `share` of the way to a batch's. */
export function trackStatistics(weights: Weights, statistics: Pass['statistics'], share: number): void {
  for (const [prefix, { mean, variance }] of statistics) {
    const [means, variances] = [weight(weights, `${prefix}.running_mean`), weight(weights, `${prefix}.running_var`)];
    for (const at of mean.keys()) {
      // The second term is the spread between batches, which is most of the variance where a batch is one clip.
      variances[at] = (1 - share) * (variances[at] + share * (mean[at] - means[at]) ** 2) + share * variance[at];
      means[at] = (1 - share) * means[at] + share * mean[at];
    }
  }
}
