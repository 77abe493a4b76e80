/**
 * How much an error at each place moves a logit. It is an estimate that needs no data: the gradient of a logit is
 * carried backwards for each channel as a part that is the same at every position, which is exact, and the variance of
 * the rest, which takes channels as independent and activations' inputs as their batch norms describe them.
 */
import { range, sum } from '../../common/arrays.js';
import { type FoldedNetwork, type Layer, part, type SpatialLayer, type TemporalLayer, tensorShape } from './network.js';

/** Classes whose gradients are followed. The others are like them. */
const SAMPLED_CLASSES = 12;

/** The share of a tensor's variation that is common to a whole clip, and so does not average out in the pooling. */
const CLIP_CORRELATION = 0.25;

/**
 * Training aligns the weights of neighbouring layers, which independence misses. Against finite differences on a model
 * trained on NW-UCLA, the variance grows about this much faster for each layer that it passes.
 */
const ALIGNMENT = 1.9;

/**
 * A mask's error scales all channels of a position alike, and a few positions with large values can carry a logit.
 * Simulated on six models, trained and random, a layer's error is from half to six times that of independent channels.
 */
const MASK_COHERENCE = 3;

/** Each gain is the standard deviation of a logit's error, for independent errors of standard deviation 1. */
export interface LayerSensitivity {
  /** Errors in every value of `u`. */
  output: number;
  /** Errors in every value of the layer's input. */
  input: number;
  /** Errors in every weight. */
  weights: number;
  /** Of a spatial layer: errors in a factor for each position and partition, common to the channels. */
  masks: number;
  /** The sum over input channels of the mean square of a value. */
  inputEnergy: number;
}

export interface Sensitivity {
  layers: LayerSensitivity[];
  classifier: LayerSensitivity;
  /** For each tensor, the gain for errors in every value. */
  tensors: number[];
  tailMargins: number[];
}

/** The gradient at one position, times the number of positions. */
interface Gradient {
  /** For each sampled class and channel, its mean over positions. */
  coherent: Float64Array[];
  /** For each channel, its variance over positions. */
  variance: Float64Array;
}

export function estimateSensitivity(network: FoldedNetwork): Sensitivity {
  const { layers } = network;
  const positions = (tensor: number) => tensorShape(network, tensor).frames * network.joints * network.persons;
  const energy = (tensor: number) => sum(tensorShape(network, tensor).moments.energy);
  const last = layers.length;
  let gradient = classifierGradient(network, positions(last));
  const tensors = [noiseGain(gradient, positions(last))];
  const result: LayerSensitivity[] = [];
  let skipped: Gradient | undefined;
  for (let index = last - 1; index >= 0; index--) {
    const layer = layers[index];
    const output = throughActivation(layer, gradient);
    const count = layer.kind === 'spatial' ? layer.partitions : layer.kernel;
    const taps = range(count).map((tap) => throughWeights(output, layer.weights, count, tap));
    let weightEnergy = count * energy(index);
    let masks = 0;
    if (layer.kind === 'spatial') {
      const { energy: energies } = tensorShape(network, index).moments;
      masks = sum(taps.map((tap) => sum(secondMoments(tap, 1).map((moment, at) => moment * energies[at]))));
      gradient = add([...throughAdjacency(layer, taps, network.joints), ...(skipped ? [skipped] : [])]);
    } else {
      gradient = overTaps(layer, taps);
      skipped = layer.shortcut && overTaps(layer, [throughWeights(output, layer.shortcut.weights, 1, 0)]);
      if (layer.shortcut) weightEnergy += energy(index - 1);
    }
    tensors.unshift(noiseGain(gradient, positions(index)));
    result.unshift({
      output: noiseGain(output, positions(index + 1)),
      input: tensors[0],
      weights: Math.sqrt(sum(secondMoments(output, CLIP_CORRELATION)) * CLIP_CORRELATION * weightEnergy),
      masks: MASK_COHERENCE * Math.sqrt(masks / positions(index)),
      inputEnergy: energy(index),
    });
  }
  return {
    layers: result,
    tensors,
    tailMargins: !network.rangesKnown && layers.filter(({ shifts }) => shifts).length >= 6 ? [8, 4, 2] : [],
    classifier: {
      output: Math.sqrt(positions(last)),
      input: tensors[last],
      weights: positions(last) * Math.sqrt(energy(last)),
      masks: 0,
      inputEnergy: energy(last),
    },
  };
}

function classifierGradient({ classes, classifier }: FoldedNetwork, positions: number): Gradient {
  const { weights, channels, parts, jointSets } = classifier;
  const sets = parts * jointSets;
  const sampled = Math.min(classes, SAMPLED_CLASSES);
  const variance = new Float64Array(channels);
  const coherent = range(sampled).map((index) => {
    const label = Math.floor((index * classes) / sampled);
    return Float64Array.from(range(channels), (channel) => {
      const values = part(weights, label * channels + channel, sets).map((value) => value * positions);
      const mean = sum(values) / sets;
      variance[channel] += sum(values.map((value) => (value - mean) ** 2)) / (sets * sampled);
      return mean;
    });
  });
  return { coherent, variance };
}

function secondMoments({ coherent, variance }: Gradient, varianceShare: number): Float64Array {
  return variance.map(
    (value, at) => varianceShare * value + sum(coherent.map((row) => row[at] ** 2)) / coherent.length,
  );
}

function noiseGain(gradient: Gradient, positions: number): number {
  return Math.sqrt(sum(secondMoments(gradient, 1)) / positions);
}

function add(gradients: Gradient[]): Gradient {
  return gradients.reduce((total, other) => ({
    coherent: total.coherent.map((row, label) => row.map((value, at) => value + other.coherent[label][at])),
    variance: total.variance.map((value, at) => value + other.variance[at]),
  }));
}

/** Multiplies by a factor that differs from position to position, with the given mean and variance for each channel. */
function modulate(
  gradient: Gradient,
  mean: (channel: number) => number,
  variance: (channel: number) => number,
): Gradient {
  const moments = secondMoments(gradient, 1);
  return {
    coherent: gradient.coherent.map((row) => row.map((value, at) => value * mean(at))),
    variance: gradient.variance.map((value, at) => value * mean(at) ** 2 + moments[at] * variance(at)),
  };
}

/** The slope of `u·(u + shift)` is `shift + 2u`. */
function throughActivation({ shifts, spread }: Layer, gradient: Gradient): Gradient {
  if (!shifts) return gradient;
  return modulate(
    gradient,
    (channel) => shifts[channel],
    (channel) => 4 * spread[channel] ** 2,
  );
}

/** Through one tap of weights that are (outputs, taps, inputs). */
function throughWeights(gradient: Gradient, weights: Float64Array, taps: number, tap: number): Gradient {
  const outputs = gradient.variance.length;
  const inputs = weights.length / (outputs * taps);
  const apply = (values: Float64Array, squared: boolean) => {
    const result = new Float64Array(inputs);
    for (let output = 0; output < outputs; output++) {
      for (let input = 0, at = (output * taps + tap) * inputs; input < inputs; input++, at++) {
        result[input] += values[output] * weights[at] * (squared ? weights[at] : 1);
      }
    }
    return result;
  };
  const variance = apply(gradient.variance, true).map((value) => ALIGNMENT * value);
  return { coherent: gradient.coherent.map((row) => apply(row, false)), variance };
}

function throughAdjacency({ adjacency }: SpatialLayer, partitions: Gradient[], joints: number): Gradient[] {
  return partitions.map((gradient, partition) => {
    const start = partition * joints ** 2;
    const outflow = range(joints).map((joint) =>
      sum(adjacency.subarray(start + joint * joints, start + (joint + 1) * joints)),
    );
    const mean = sum(outflow) / joints;
    const variance = sum(outflow.map((value) => (value - mean) ** 2)) / joints;
    return modulate(
      gradient,
      () => mean,
      () => variance,
    );
  });
}

/** Under a stride, a tap reaches one input frame in `stride`. */
function overTaps({ stride }: TemporalLayer, taps: Gradient[]): Gradient {
  return add(
    taps.map((gradient) =>
      modulate(
        gradient,
        () => 1,
        () => stride - 1,
      ),
    ),
  );
}
