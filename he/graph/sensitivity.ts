/** How much an error at each node moves a logit: each operation carries a gradient backwards. See gradient.ts. */

import { sum } from '../../common/arrays.js';
import { memoize, memoizeWeakly } from '../../common/memoize.js';
import { Gradient } from './gradient.js';
import type { Network } from './network.js';
import type { Backward, Node } from './node.js';
import { Activation } from './operations/activation.js';

/**
 * Each activation lengthens the tail of a network's values, and an error grows with the value that it meets. After six,
 * one position of an ordinary clip can be over a hundred deviations out, and carry a logit. Simulated on such a clip,
 * noise did about 8 times the estimated harm, and the rounding of masks about 20 times.
 */
const LONG_TAILS = { activations: 6, margins: [8, 4, 2] };

/** Each gain is the standard deviation of a logit's error, for independent errors of standard deviation 1. */
export interface NodeSensitivity {
  /** Errors in every value of the result, and of the first input. */
  output: number;
  input: number;
  /** Errors in every weight. */
  weights: number;
  /** Of a graph convolution: errors in a factor for each position and partition, common to the channels. */
  masks: number;
}

export interface Sensitivity {
  of(node: Node): NodeSensitivity;
  /** How far the estimate may fall short where no ranges were measured: the margins worth having, the widest first. */
  tailMargins: number[];
}

export const estimateSensitivity = memoizeWeakly(estimate);

function estimate(network: Network): Sensitivity {
  const gradientAt = memoize((node: Node) =>
    Gradient.sum(network.readersOf(node).flatMap((reader) => gradientsFrom(reader, node))),
  );
  const gradientsFrom = (reader: Node, node: Node): Gradient[] =>
    backward(reader).inputs.filter((_, at) => reader.inputs[at] === node);
  const backward = memoize(
    (node: Node): Backward => (node === network.output ? network.output.backward() : node.backward(gradientAt(node))),
  );
  const noiseGain = (node: Node) => Math.sqrt(sum(gradientAt(node).secondMoments()) / node.positions);
  const isLong = network.output.largest === undefined && network.all(Activation).length >= LONG_TAILS.activations;
  return {
    of: memoize((node: Node) => {
      const { output = noiseGain(node), weights = 0, masks = 0 } = backward(node).gains ?? {};
      return { output, input: node.inputs.length > 0 ? noiseGain(node.input) : 0, weights, masks };
    }),
    tailMargins: isLong ? LONG_TAILS.margins : [],
  };
}
