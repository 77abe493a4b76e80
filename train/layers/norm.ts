/**
 * Batch norm, a residual and an activation in one layer, over the last `gamma.size` values of `input`:
 *
 *   u = (input − mean) · inverseDeviation,  z = gamma · u + beta + shortcut + jointBias,  y = a · z² + b · z + c
 *
 * `shortcut` and `jointBias` (joints, channels) are optional. `polynomial` is (3, channels): a, b, c; without it
 * y = max(z, 0). The outputs are y, the excess, which is the mean of (|u| − limit)² counting only values beyond the
 * limit, and the peak, the largest |z|.
 * The gradient takes `mean` and `inverseDeviation` to be the input's own.
 */
import * as tf from '@tensorflow/tfjs-core';
import { NativeBackend } from '../native-backend.js';
import { blank, defineLayer, type Passes, type Tensors, valuesOf } from './layer.js';

export interface Statistics {
  mean: Float32Array;
  /** Biased. */
  variance: Float32Array;
}

/** Each channel's statistics. They are constants to the gradient tape. */
export function moments(input: tf.Tensor, channels: number): Statistics {
  const backend = tf.backend();
  if (backend instanceof NativeBackend) {
    const statistics = { mean: new Float32Array(channels), variance: new Float32Array(channels) };
    backend.kernels.moments({ input: valuesOf(input), rows: input.size / channels, channels, ...statistics });
    return statistics;
  }
  const [mean, variance] = standardMoments({ input }, { channels }).map(valuesOf);
  return { mean, variance };
}

const standardMoments = defineLayer('Moments', {
  forward({ input }, { channels }) {
    const rows = tf.reshape(input, [-1, channels]);
    const mean = tf.div(sumOfRows(rows), rows.shape[0]);
    const deviation = tf.sub(rows, mean);
    return [mean, tf.div(sumOfRows(tf.mul(deviation, deviation)), rows.shape[0])];
  },
  backward: () => ({}),
});

function sumOfRows(rows: tf.Tensor): tf.Tensor {
  return tf.sum(rows, 0);
}

function normalised({ input, shortcut, jointBias, mean, inverseDeviation, gamma, beta }: Tensors, limit: number) {
  const u = tf.mul(tf.sub(tf.reshape(input, [-1, gamma.size]), mean), inverseDeviation);
  const scaled = tf.add(tf.mul(u, gamma), beta);
  const biased = jointBias ? tf.reshape(tf.add(tf.reshape(scaled, input.shape), jointBias), u.shape) : scaled;
  const z = shortcut ? tf.add(biased, tf.reshape(shortcut, u.shape)) : biased;
  return { u, z, beyond: tf.sub(u, tf.clipByValue(u, -limit, limit)) };
}

const standard: Passes = {
  forward(inputs, { limit }) {
    const { z, beyond } = normalised(inputs, limit);
    const [a, b, c] = inputs.polynomial ? tf.unstack(inputs.polynomial) : [];
    const output = a ? tf.add(tf.mul(tf.add(tf.mul(z, a), b), z), c) : tf.relu(z);
    return [tf.reshape(output, inputs.input.shape), tf.mean(tf.mul(beyond, beyond)), tf.max(tf.abs(z))];
  },
  backward(inputs, { limit }, [byOutput, byExcess]) {
    const { u, z, beyond } = normalised(inputs, limit);
    const byY = tf.reshape(byOutput, u.shape);
    const [a, b] = inputs.polynomial ? tf.unstack(inputs.polynomial) : [];
    const byZ = tf.mul(byY, a ? tf.add(tf.mul(z, tf.mul(a, 2)), b) : tf.step(z));
    const byU = tf.add(tf.mul(byZ, inputs.gamma), tf.mul(beyond, tf.mul(byExcess, 2 / u.size)));
    const [shift, slope] = [byU, tf.mul(byU, u)].map((rows) => tf.div(sumOfRows(rows), u.shape[0]));
    const byInput = tf.mul(tf.sub(tf.sub(byU, shift), tf.mul(u, slope)), inputs.inverseDeviation);
    const by: Tensors = {
      input: tf.reshape(byInput, byOutput.shape),
      gamma: sumOfRows(tf.mul(byZ, u)),
      beta: sumOfRows(byZ),
    };
    if (inputs.shortcut) by.shortcut = tf.reshape(byZ, byOutput.shape);
    if (inputs.jointBias) by.jointBias = sumOfRows(tf.reshape(byZ, [-1, ...inputs.jointBias.shape]));
    if (a) {
      const byB = tf.mul(byY, z);
      by.polynomial = tf.stack([tf.mul(byB, z), byB, byY].map(sumOfRows));
    }
    return by;
  },
};

function fused({ kernels }: NativeBackend): Passes {
  const fields = (
    { input, shortcut, jointBias, mean, inverseDeviation, gamma, beta, polynomial }: Tensors,
    limit: number,
  ) => ({
    rows: input.size / gamma.size,
    channels: gamma.size,
    limit,
    input: valuesOf(input),
    shortcut: shortcut && valuesOf(shortcut),
    jointBias: jointBias && valuesOf(jointBias),
    joints: jointBias?.shape[0],
    mean: valuesOf(mean),
    inverseDeviation: valuesOf(inverseDeviation),
    gamma: valuesOf(gamma),
    beta: valuesOf(beta),
    polynomial: polynomial && valuesOf(polynomial),
  });
  return {
    forward(inputs, { limit }) {
      const output = blank(inputs.input.shape);
      const { excess, peak } = kernels.normForward({ ...fields(inputs, limit), output: valuesOf(output) });
      return [output, tf.scalar(excess / output.size), tf.scalar(peak)];
    },
    backward(inputs, { limit }, [byOutput, byExcess]) {
      const channels = inputs.gamma.size;
      const by: Tensors = { input: blank(byOutput.shape), ...(inputs.shortcut && { shortcut: blank(byOutput.shape) }) };
      const byParameters = new Float32Array(5 * channels + (inputs.jointBias?.size ?? 0));
      kernels.normBackward({
        ...fields(inputs, limit),
        byOutput: valuesOf(byOutput),
        byExcess: valuesOf(byExcess)[0] / byOutput.size,
        byInput: valuesOf(by.input),
        byShortcut: by.shortcut && valuesOf(by.shortcut),
        byParameters,
      });
      if (inputs.jointBias) by.jointBias = tf.tensor(byParameters.subarray(5 * channels), inputs.jointBias.shape);
      return {
        ...by,
        gamma: tf.tensor(byParameters.subarray(0, channels)),
        beta: tf.tensor(byParameters.subarray(channels, 2 * channels)),
        polynomial: tf.tensor(byParameters.subarray(2 * channels, 5 * channels), [3, channels]),
      };
    },
  };
}

export const normActivate = defineLayer('NormActivate', standard, fused);
