/**
 * A bound on the logits of every clip, by interval arithmetic from the range that the client clamps its input to. It
 * holds whatever the clip, and is far beyond any real one: each layer takes the worst sign of every value at once.
 */
import { range } from '../../common/arrays.js';
import {
  type FoldedNetwork,
  headWeight,
  type SpatialLayer,
  type TemporalLayer,
  tapFrame,
  weightRow,
} from './network.js';

/** For the rounding of the weights, and of the clamp to float32. */
const MARGIN = 1.05;

interface Interval {
  low: number;
  high: number;
}

/** For each channel and joint, over all frames. */
type Ranges = Interval[][];

const exactly = (value: number): Interval => ({ low: value, high: value });

/** `start + Σ factors[n]·term(n)`. */
function weighted(start: Interval, factors: ArrayLike<number>, term: (index: number) => Interval): Interval {
  let { low, high } = start;
  for (let index = 0; index < factors.length; index++) {
    const factor = factors[index];
    if (factor === 0) continue;
    const other = term(index);
    low += factor * (factor > 0 ? other.low : other.high);
    high += factor * (factor > 0 ? other.high : other.low);
  }
  return { low, high };
}

/** `clamp` is (channels, joints), before the input batch norm. Gives a power of two, unless the bound is not finite. */
export function logitBound(network: FoldedNetwork, clamp: { low: number[]; high: number[] }): number | undefined {
  const { channels, joints, persons, classes, normalisation, classifier } = network;
  const tensors: Ranges[] = [
    range(channels).map((channel) =>
      range(joints).map((joint) => {
        const [at, feature] = [channel * joints + joint, joint * channels + channel];
        const clamped = { low: clamp.low[at], high: clamp.high[at] };
        return weighted(exactly(normalisation.offset[feature]), [normalisation.gain[feature]], () => clamped);
      }),
    ),
  ];
  for (const [index, layer] of network.layers.entries()) {
    const { shifts } = layer;
    const ranges =
      layer.kind === 'spatial'
        ? throughSpatial(layer, tensors[index])
        : throughTemporal(layer, tensors[index], tensors[index - 1]);
    tensors.push(shifts ? ranges.map((row, channel) => row.map((u) => throughSquare(u, shifts[channel]))) : ranges);
  }
  const last = tensors[tensors.length - 1];
  let bound = 0;
  for (const label of range(classes)) {
    let logit = exactly(classifier.bias[label]);
    for (const [channel, row] of last.entries()) {
      for (const frame of range(classifier.frames)) {
        const factors = row.map((_, joint) => persons * headWeight(classifier, label, channel, frame, joint));
        logit = weighted(logit, factors, (joint) => row[joint]);
      }
    }
    bound = Math.max(bound, -logit.low, logit.high);
  }
  const rounded = 2 ** Math.ceil(Math.log2(Math.max(1, MARGIN * bound)));
  return Number.isFinite(rounded) ? rounded : undefined;
}

/** `u·(u + shift)` is least at `−shift/2`. */
function throughSquare({ low, high }: Interval, shift: number): Interval {
  const value = (u: number) => u * (u + shift);
  return { low: value(Math.min(high, Math.max(low, -shift / 2))), high: Math.max(value(low), value(high)) };
}

function throughSpatial(layer: SpatialLayer, input: Ranges): Ranges {
  const joints = input[0].length;
  const shape = { taps: layer.partitions, inputs: layer.inputChannels };
  const mixed = range(layer.partitions).map((partition) =>
    range(joints).map((target) => {
      const column = range(joints).map((source) => layer.adjacency[(partition * joints + source) * joints + target]);
      return input.map((row) => weighted(exactly(0), column, (source) => row[source]));
    }),
  );
  return range(layer.channels).map((channel) =>
    range(joints).map((joint) =>
      mixed.reduce(
        (total, ofJoints, partition) =>
          weighted(total, weightRow(layer.weights, shape, channel, partition), (source) => ofJoints[joint][source]),
        exactly(layer.bias[channel * joints + joint]),
      ),
    ),
  );
}

function throughTemporal(layer: TemporalLayer, input: Ranges, blockInput: Ranges): Ranges {
  const { kernel, frames, shortcut } = layer;
  const reads = range(frames).map((frame) =>
    range(kernel).map((tap) => Number(tapFrame(layer, frame, tap) !== undefined)),
  );
  return range(layer.channels).map((channel) =>
    input[0].map((_, joint) => {
      const over = (weights: Float64Array, taps: number, tap: number, from: Ranges) =>
        weighted(exactly(0), weightRow(weights, { taps, inputs: from.length }, channel, tap), (at) => from[at][joint]);
      const taps = range(kernel).map((tap) => over(layer.weights, kernel, tap, input));
      const skipped = shortcut ? over(shortcut.weights, 1, 0, blockInput) : exactly(0);
      const hull = { low: Number.POSITIVE_INFINITY, high: Number.NEGATIVE_INFINITY };
      for (const [frame, read] of reads.entries()) {
        const { low, high } = weighted(skipped, read, (tap) => taps[tap]);
        hull.low = Math.min(hull.low, low + layer.bias[channel * frames + frame]);
        hull.high = Math.max(hull.high, high + layer.bias[channel * frames + frame]);
      }
      return hull;
    }),
  );
}
