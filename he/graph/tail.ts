/**
 * Everything after a network's last activation is linear, the pooling included, so a logit is a weighted sum of that
 * activation's values. This finds the weights by carrying the classifier backwards through the layers in between.
 */
import { range } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import { partOf } from '../../model/architecture.js';
import { type FoldedNetwork, headWeight, type SpatialLayer, type TemporalLayer, tapFrame } from './network.js';

/** For each frame, a plane (channels, joints) of weights. Frames far from both ends share their planes. */
export type FrameWeights = Float64Array[];

export interface CollapsedLogit {
  /** For each of `tailTensors`. */
  tensors: FrameWeights[];
  bias: number;
}

/** The first layer after the last activation. */
export function tailStart({ layers }: FoldedNetwork): number {
  return layers.findLastIndex((layer) => layer.shifts) + 1;
}

/** The tensors that the layers from `first` on read: their input, then the block's input if a shortcut skips it. */
export function tailTensors({ layers }: FoldedNetwork, first: number): number[] {
  const next = layers.at(first);
  return next?.kind === 'temporal' && next.shortcut ? [first, first - 1] : [first];
}

/** The layers from `first` on must have no activation. */
export function collapseLogit(network: FoldedNetwork, first: number, label: number): CollapsedLogit {
  const { layers, classifier, joints, persons } = network;
  const planeOf = memoize(
    (frame: number) =>
      Float64Array.from(range(classifier.channels * joints), (at) =>
        headWeight(classifier, label, Math.floor(at / joints), frame, at % joints),
      ),
    (frame) => partOf(classifier, frame),
  );
  let current: FrameWeights = range(classifier.frames).map((frame) => planeOf(frame));
  let skipped: FrameWeights | undefined;
  let bias = classifier.bias[label];
  for (const layer of layers.slice(first).reverse()) {
    current.forEach((weights, frame) => {
      for (let at = 0; at < weights.length; at++) {
        const entry = layer.kind === 'spatial' ? at : Math.floor(at / joints) * layer.frames + frame;
        bias += persons * weights[at] * layer.bias[entry];
      }
    });
    if (layer.kind === 'spatial') {
      current = throughSpatial(layer, current, skipped, joints);
      skipped = undefined;
    } else {
      skipped = layer.shortcut && throughTemporal({ ...layer, ...layer.shortcut, kernel: 1 }, current, joints);
      current = throughTemporal(layer, current, joints);
    }
  }
  return { tensors: skipped ? [current, skipped] : [current], bias };
}

/** Computes a plane once for each distinct list of planes that it is made from. */
function sharing(
  sources: (Float64Array | undefined)[][],
  make: (planes: (Float64Array | undefined)[]) => Float64Array,
): FrameWeights {
  const known: { planes: (Float64Array | undefined)[]; result: Float64Array }[] = [];
  return sources.map((planes) => {
    const found = known.find((entry) => entry.planes.every((plane, at) => plane === planes[at]));
    if (found) return found.result;
    known.push({ planes, result: make(planes) });
    return known[known.length - 1].result;
  });
}

/** `target[i, v] += Σ weights[o, tap, i]·plane[o, v]`. */
function addTransposed(
  target: Float64Array,
  weights: Float64Array,
  tap: number,
  plane: Float64Array,
  joints: number,
): void {
  const [inputs, outputs] = [target.length / joints, plane.length / joints];
  const taps = weights.length / (inputs * outputs);
  for (let output = 0; output < outputs; output++) {
    for (let input = 0; input < inputs; input++) {
      const factor = weights[(output * taps + tap) * inputs + input];
      for (let joint = 0; joint < joints; joint++)
        target[input * joints + joint] += factor * plane[output * joints + joint];
    }
  }
}

function throughTemporal(layer: TemporalLayer, output: FrameWeights, joints: number): FrameWeights {
  const readers = range(layer.inputFrames).map(() => new Array<Float64Array | undefined>(layer.kernel).fill(undefined));
  output.forEach((plane, frame) => {
    for (let tap = 0; tap < layer.kernel; tap++) {
      const source = tapFrame(layer, frame, tap);
      if (source !== undefined) readers[source][tap] = plane;
    }
  });
  const inputs = layer.weights.length / ((output[0].length / joints) * layer.kernel);
  return sharing(readers, (planes) => {
    const result = new Float64Array(inputs * joints);
    for (const [tap, plane] of planes.entries()) if (plane) addTransposed(result, layer.weights, tap, plane, joints);
    return result;
  });
}

function throughSpatial(
  layer: SpatialLayer,
  output: FrameWeights,
  skipped: FrameWeights | undefined,
  joints: number,
): FrameWeights {
  const sources = output.map((plane, frame) => [plane, skipped?.[frame]]);
  return sharing(sources, ([plane, extra]) => {
    const result = extra?.slice() ?? new Float64Array(layer.inputChannels * joints);
    for (let partition = 0; plane && partition < layer.partitions; partition++) {
      const spread = plane.map((_, at) => {
        const source = at % joints;
        const row = (partition * joints + source) * joints;
        let total = 0;
        for (let target = 0; target < joints; target++)
          total += layer.adjacency[row + target] * plane[at - source + target];
        return total;
      });
      addTransposed(result, layer.weights, partition, spread, joints);
    }
    return result;
  });
}
