/**
 * A layer is one TensorFlow.js kernel with a registered gradient. It has passes made of standard operations, which run
 * on any backend, and may have fused ones for the native backend.
 *
 * Features are (sequences, frames, joints, channels), where a sequence is one person of one clip. `byX` is the gradient
 * of the loss by x.
 */
import * as tf from '@tensorflow/tfjs-core';
import { product } from '../../common/arrays.js';
import { NativeBackend } from '../native-backend.js';

export type Tensors = Record<string, tf.Tensor>;
export type LayerSettings = Record<string, number>;

export interface Passes {
  forward(inputs: Tensors, settings: LayerSettings): tf.Tensor[];
  /** Returns the gradient by each input that is not a constant. */
  backward(inputs: Tensors, settings: LayerSettings, byOutputs: tf.Tensor[]): Tensors;
}

export type Layer = (inputs: Tensors, settings?: LayerSettings) => tf.Tensor[];

export function defineLayer(name: string, standard: Passes, fused?: (backend: NativeBackend) => Passes): Layer {
  const passes = () => {
    const backend = tf.backend();
    return fused && backend instanceof NativeBackend ? fused(backend) : standard;
  };
  const kernelFunc: tf.KernelFunc = ({ inputs, attrs = {} }) =>
    tf.tidy(() => passes().forward(tensorsIn(inputs), settingsIn(attrs)));
  const gradientOf = (kernelName: string, inputsToSave: string[]): tf.GradConfig => ({
    kernelName,
    inputsToSave,
    gradFunc(byOutputs, saved, attrs) {
      const inputs = Object.fromEntries(inputsToSave.map((input, index) => [input, saved[index]]));
      const gradients = tf.tidy(() => passes().backward(inputs, settingsIn(attrs), [byOutputs].flat()));
      return Object.fromEntries(Object.entries(gradients).map(([input, gradient]) => [input, () => gradient]));
    },
  });
  return (inputs, settings = {}) => {
    // A gradient names the inputs that it saves, so each choice of optional inputs is a kernel of its own.
    const kernelName = `CryptoGcn${name}(${Object.keys(inputs)})`;
    const backendName = tf.getBackend();
    if (!tf.getGradient(kernelName)) tf.registerGradient(gradientOf(kernelName, Object.keys(inputs)));
    if (!tf.getKernel(kernelName, backendName)) tf.registerKernel({ kernelName, backendName, kernelFunc });
    return tf.engine().runKernel<tf.Tensor[]>(kernelName, inputs, settings);
  };
}

function tensorsIn(inputs: object): Tensors {
  return Object.fromEntries(Object.entries(inputs).filter(([, value]) => value instanceof tf.Tensor));
}

function settingsIn(attributes: object): LayerSettings {
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => typeof value === 'number'));
}

/** On the native backend this is the tensor's own array, which a kernel may fill. */
export function valuesOf(tensor: tf.Tensor): Float32Array {
  return tensor.dataSync<'float32'>();
}

/** A tensor whose every value `fill` must write. */
export function filled(shape: number[], fill: (values: Float32Array) => void): tf.Tensor {
  const backend = tf.backend();
  const values = backend instanceof NativeBackend ? backend.allocate(product(shape)) : new Float32Array(product(shape));
  fill(values);
  return tf.tensor(values, shape);
}

/** On the native backend, a tensor for a kernel to write. */
export function blank(shape: number[]): tf.Tensor {
  return filled(shape, () => undefined);
}

/** The sizes and arrays that both convolutions hand to the addon. `filters` ends in the output channels. */
export function convolutionFields({ input, filters }: Tensors) {
  const [sequences, frames, joints, channels] = sizesOf(input);
  const [, , outputs] = sizesOf(filters);
  return { sequences, frames, joints, channels, outputs, input: valuesOf(input), filters: valuesOf(filters) };
}

/** The sizes of a tensor, which are all known. */
export function sizesOf(tensor: tf.Tensor): number[] {
  return tensor.shape;
}
