/** A model's trainable weights as the layers take them, and their gradients back under the model's own names. */
import * as tf from '@tensorflow/tfjs-core';
import { type BlockShape, blockShapes, headShape } from '../model/architecture.js';
import type { Model } from '../model/model.js';
import { activationCoefficients, blockKeys, temporalFilters, weight } from '../model/weights.js';
import { type Tensors, valuesOf } from './layers/layer.js';

/** By the name of each trainable weight, in that weight's layout. */
export type Gradients = Map<string, Float32Array>;

interface Parameter {
  name: string;
  shape: number[];
  values: Float32Array;
  /** From the gradient by this parameter to those by the weights that it was made of. */
  restore(gradient: Float32Array): [string, Float32Array][];
}

/** (first, middle, last) → (last, middle, first). */
export function reverseAxes(
  values: Float32Array,
  sizes: number[],
  result: Float32Array = new Float32Array(values.length),
): Float32Array {
  const [first, middle, last] = sizes;
  const step = middle * last;
  for (let plane = 0, to = 0; plane < last; plane++) {
    for (let row = 0; row < middle; row++) {
      for (let from = row * last + plane, end = to + first; to < end; from += step) result[to++] = values[from];
    }
  }
  return result;
}

/** (count, rows, columns) → (count, columns, rows). */
function transposed(values: Float32Array, rows: number, columns: number): Float32Array {
  const result = new Float32Array(values.length);
  for (let start = 0; start < values.length; start += rows * columns) {
    reverseAxes(values.subarray(start), [rows, 1, columns], result.subarray(start));
  }
  return result;
}

/** The bias of a convolution over frames is left out: the batch norm after it removes it, so it has no gradient. */
function parameters({ architecture, weights }: Model): Parameter[] {
  const { partitions, joints, inputChannels, classes, temporalKernel } = architecture;
  const plain = (name: string, ...shape: number[]): Parameter => ({
    name,
    shape,
    values: weight(weights, name),
    restore: (gradient) => [[name, gradient.slice()]],
  });
  const norm = (prefix: string, size: number) => [plain(`${prefix}.weight`, size), plain(`${prefix}.bias`, size)];
  /** Stored as (partitions, outputs, inputs). */
  const graphFilters = (name: string, inputs: number, outputs: number): Parameter => ({
    name,
    shape: [partitions, inputs, outputs],
    values: transposed(weight(weights, name), outputs, inputs),
    restore: (gradient) => [[name, transposed(gradient, inputs, outputs)]],
  });
  /** Stored as (outputs, inputs, taps). */
  const denseFilters = (name: string, taps: number, inputs: number, outputs: number): Parameter => ({
    name,
    shape: [taps, inputs, outputs],
    values: reverseAxes(weight(weights, name), [outputs, inputs, taps]),
    restore: (gradient) => [[name, reverseAxes(gradient, [taps, inputs, outputs])]],
  });
  /** The two steps act as one dense convolution, which is no slower at these widths. */
  const separableFilters = (block: BlockShape): Parameter => {
    const { channels } = block;
    const keys = blockKeys(block.index);
    const [name, depthwiseName] = [keys.temporalConvolution, keys.depthwise].map((prefix) => `${prefix}.weight`);
    const [pointwise, depthwise] = [weight(weights, name), weight(weights, depthwiseName)];
    const restore = (gradient: Float32Array): [string, Float32Array][] => {
      const byDense = reverseAxes(gradient, [temporalKernel, channels, channels]);
      const [byPointwise, byDepthwise] = [pointwise, depthwise].map(({ length }) => new Float32Array(length));
      for (let at = 0; at < byDense.length; at++) {
        const pair = Math.floor(at / temporalKernel);
        byPointwise[pair] += byDense[at] * depthwise[at % depthwise.length];
        byDepthwise[at % depthwise.length] += byDense[at] * pointwise[pair];
      }
      return [
        [name, byPointwise],
        [depthwiseName, byDepthwise],
      ];
    };
    const values = reverseAxes(new Float32Array(temporalFilters(weights, block)), [channels, channels, temporalKernel]);
    return { name, shape: [temporalKernel, channels, channels], values, restore };
  };
  /** Stored as (channels, joints). */
  const jointBias = (name: string, channels: number): Parameter => ({
    name,
    shape: [joints, channels],
    values: transposed(weight(weights, name), channels, joints),
    restore: (gradient) => [[name, transposed(gradient, joints, channels)]],
  });
  const polynomial = (prefix: string, channels: number): Parameter => {
    const { a, b, c } = activationCoefficients(weights, prefix, channels);
    const restore = (gradient: Float32Array) =>
      ['a', 'b', 'c'].map((letter, row): [string, Float32Array] => {
        const totals = new Float32Array(weight(weights, `${prefix}.${letter}`).length);
        for (let channel = 0; channel < channels; channel++)
          totals[channel % totals.length] += gradient[row * channels + channel];
        return [`${prefix}.${letter}`, totals];
      });
    return { name: prefix, shape: [3, channels], values: Float32Array.of(...a, ...b, ...c), restore };
  };

  const list = norm('data_bn', joints * inputChannels);
  for (const block of blockShapes(architecture)) {
    const { channels } = block;
    const keys = blockKeys(block.index);
    list.push(
      plain(keys.importance, partitions, joints, joints),
      graphFilters(`${keys.graphConvolution}.weight`, block.inputChannels, channels),
      plain(`${keys.graphConvolution}.bias`, partitions, channels),
      ...norm(keys.graphNorm, channels),
      ...(block.jointBias ? [jointBias(keys.jointBias, channels)] : []),
      block.separable
        ? separableFilters(block)
        : denseFilters(`${keys.temporalConvolution}.weight`, temporalKernel, channels, channels),
      ...norm(keys.temporalNorm, channels),
      ...keys.activations
        .filter((_, at) => block.activations[at] === 'polynomial')
        .map((key) => polynomial(key, channels)),
    );
    if (block.shortcut === 'projection') {
      list.push(
        denseFilters(`${keys.shortcutConvolution}.weight`, 1, block.inputChannels, channels),
        ...norm(keys.shortcutNorm, channels),
      );
    }
  }
  const { channels, parts, jointSets } = headShape(architecture);
  const classifier = denseFilters('fcn.weight', parts * jointSets, channels, classes);
  return [...list, { ...classifier, shape: [1, parts * jointSets * channels, classes] }, plain('fcn.bias', classes)];
}

function tensorsOf(list: readonly Parameter[]): Tensors {
  return Object.fromEntries(list.map(({ name, values, shape }) => [name, tf.tensor(values, shape)]));
}

/** Call within `tf.tidy`. */
export function parameterTensors(model: Model): Tensors {
  return tensorsOf(parameters(model));
}

/** Runs `lossOf` on the gradient tape. */
export function differentiate(
  model: Model,
  lossOf: (tensors: Tensors) => tf.Tensor,
): { loss: number; gradients: Gradients } {
  const list = parameters(model);
  const gradients: Gradients = new Map();
  const loss = tf.tidy(() => {
    const tensors = tensorsOf(list);
    const { value, grads } = tf.valueAndGrads(() => lossOf(tensors))(Object.values(tensors));
    for (const [name, gradient] of list.flatMap(({ restore }, index) => restore(valuesOf(grads[index])))) {
      gradients.set(name, gradient);
    }
    return valuesOf(value)[0];
  });
  return { loss, gradients };
}
