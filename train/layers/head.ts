/** The end of the network: the mean over each clip, and the classifier. */
import * as tf from '@tensorflow/tfjs-core';
import { partOf } from '../../model/architecture.js';
import { NativeBackend } from '../native-backend.js';
import { defineLayer, filled, type LayerSettings, sizesOf, valuesOf } from './layer.js';
import { temporalConvolution } from './temporal-convolution.js';

/** Visits each frame of `input`, with where it starts and where its clip's and part's sums start. */
function forEachFrame(input: tf.Tensor, settings: LayerSettings, visit: (from: number, to: number) => void): void {
  const [sequences, frames, joints, channels] = sizesOf(input);
  const { clips, parts, jointSets } = settings;
  for (let sequence = 0; sequence < sequences; sequence++) {
    const clip = Math.floor((sequence * clips) / sequences);
    for (let frame = 0; frame < frames; frame++) {
      const part = clip * parts + partOf({ parts, frames }, frame);
      visit((sequence * frames + frame) * joints * channels, part * jointSets * channels);
    }
  }
}

function addShare(target: Float32Array, to: number, source: Float32Array, from: number, size: number, share: number) {
  for (let at = 0; at < size; at++) target[to + at] += share * source[from + at];
}

/**
 * `input` features → (1, 1, clips, parts · jointSets · channels): the sums over each part's frames, and over the joints
 * that share their weights, divided by all of a clip's bodies, frames and joints.
 */
export const pool = defineLayer('Pool', {
  forward({ input }, settings) {
    const [{ clips, parts, jointSets }, [, , joints, channels]] = [settings, sizesOf(input)];
    const [features, size, clipSize] = [valuesOf(input), jointSets * channels, input.size / clips];
    const backend = tf.backend();
    const pooled = filled([1, 1, clips, parts * size], (sums) => {
      if (parts === 1 && jointSets === 1 && backend instanceof NativeBackend) {
        for (let clip = 0; clip < clips; clip++) {
          backend.kernels.moments({
            rows: clipSize / channels,
            channels,
            input: features.subarray(clip * clipSize, (clip + 1) * clipSize),
            mean: sums.subarray(clip * channels, (clip + 1) * channels),
            variance: new Float32Array(channels),
          });
        }
        return;
      }
      sums.fill(0);
      forEachFrame(input, settings, (from, to) => {
        for (let at = 0; at < joints * channels; at += size)
          addShare(sums, to, features, from + at, size, channels / clipSize);
      });
    });
    return [pooled];
  },
  backward({ input }, settings, [byOutput]) {
    const [, , joints, channels] = sizesOf(input);
    const [bySums, size] = [valuesOf(byOutput), settings.jointSets * channels];
    const shares = new Float32Array(bySums.length);
    addShare(shares, 0, bySums, 0, shares.length, (settings.clips * channels) / input.size);
    const spread = (values: Float32Array) =>
      forEachFrame(input, settings, (from, to) => {
        const frame = values.subarray(from, from + joints * channels);
        frame.set(shares.subarray(to, to + size));
        for (let done = size; done < frame.length; done *= 2) frame.copyWithin(done, 0, done);
      });
    return { input: filled(input.shape, spread) };
  },
});

const addBias = defineLayer('AddBias', {
  forward: ({ input, bias }) => [tf.add(tf.reshape(input, [-1, bias.size]), bias)],
  backward: ({ input }, _, [byLogits]) => ({ input: tf.reshape(byLogits, input.shape), bias: tf.sum(byLogits, 0) }),
});

/** `pooled` features, `filters` (1, features, classes) and `bias` → logits (clips, classes). */
export function classify(pooled: tf.Tensor, filters: tf.Tensor, bias: tf.Tensor): tf.Tensor {
  // A convolution of one tap is a matrix product, and the fastest one that the backends have.
  const [products] = temporalConvolution({ input: pooled, filters }, { stride: 1 });
  return addBias({ input: products, bias })[0];
}
