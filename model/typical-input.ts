/** A synthetic input for any model, for when there is no data. */
import { Random } from '../common/random.js';
import { bodyCount } from '../data/prepare/preprocess.js';
import { inputSpec, type Model } from './model.js';
import { BATCH_NORM_EPSILON, weight } from './weights.js';

/** The correlation between a value and the one a frame later. */
const SMOOTHNESS = 0.9;

/** Slowly changing noise with the means and variances that the input batch norm expects. It needs no preprocessing. */
export function typicalInput(model: Model, seed: number): Float32Array {
  const { architecture, weights } = model;
  const { inputChannels, frames, joints } = architecture;
  const bodies = bodyCount(inputSpec(model));
  const [mean, variance] = ['running_mean', 'running_var'].map((name) => weight(weights, `data_bn.${name}`));
  const random = new Random(seed);
  const frameSize = joints * bodies;
  const noise = new Float32Array(inputChannels * frames * frameSize);
  for (let at = 0; at < noise.length; at++) {
    const first = Math.floor(at / frameSize) % frames === 0;
    noise[at] = first
      ? random.normal()
      : SMOOTHNESS * noise[at - frameSize] + Math.sqrt(1 - SMOOTHNESS ** 2) * random.normal();
  }
  return noise.map((value, at) => {
    const feature = (Math.floor(at / bodies) % joints) * inputChannels + Math.floor(at / (frames * frameSize));
    return mean[feature] + value * Math.sqrt(variance[feature] + BATCH_NORM_EPSILON);
  });
}
