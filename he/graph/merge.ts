/**
 * Merges a block's two matrices across a pruned activation. The spatial layer then only mixes joints, into one channel
 * for each partition and input channel, and the temporal layer takes the product of both:
 *
 *   merged[o, j, (k, i)] = Σ_m temporal[o, j, m]·spatial[m, k, i]
 *
 * That saves one multiplication's bits, and much work where the block widens: 81 columns for 576 in the paper's first.
 */
import { range, sum } from '../../common/arrays.js';
import {
  addMultiple,
  type FoldedNetwork,
  type Moments,
  part,
  type SpatialLayer,
  type TemporalLayer,
  tapFrame,
  tensorShape,
  weightRow,
} from './network.js';

function usedPartitions({ adjacency, partitions }: SpatialLayer): number[] {
  return range(partitions).filter((partition) =>
    part(adjacency, partition, adjacency.length / partitions).some(Boolean),
  );
}

/** The blocks that can be merged, each with the factor by which that widens its temporal layer's input. */
export function mergeableBlocks({ layers }: FoldedNetwork): { block: number; widening: number }[] {
  return layers.flatMap((layer) => {
    const mixed = layer.kind === 'spatial' && !layer.shifts ? usedPartitions(layer).length * layer.inputChannels : 0;
    return mixed > 0 ? [{ block: layer.block, widening: mixed / layer.channels }] : [];
  });
}

export function mergeBlocks(network: FoldedNetwork, blocks: number[]): FoldedNetwork {
  const layers = [...network.layers];
  for (const block of blocks) {
    const [spatial, temporal] = layers.slice(2 * block);
    if (spatial?.kind !== 'spatial' || spatial.shifts || temporal?.kind !== 'temporal')
      throw new RangeError(`expected a pruned first activation in block ${block + 1}`);
    layers[2 * block] = jointsOnly(spatial, tensorShape(network, 2 * block).moments, network.joints);
    layers[2 * block + 1] = withSpatialWeights(temporal, spatial, network.joints);
  }
  return { ...network, layers };
}

function jointsOnly(layer: SpatialLayer, input: Moments, joints: number): SpatialLayer {
  const matrices = usedPartitions(layer).map((partition) => part(layer.adjacency, partition, joints ** 2));
  const channels = matrices.length * layer.inputChannels;
  // Neighbouring joints are taken to move together, which errs towards large values.
  const inflows = matrices.map((matrix) =>
    range(joints).map((target) => sum(range(joints).map((source) => Math.abs(matrix[source * joints + target])))),
  );
  const scaled = (values: Float64Array, power: number) =>
    Float64Array.from(
      inflows.flatMap((inflow) => [...values].map((value) => (value * sum(inflow.map((x) => x ** power))) / joints)),
    );
  return {
    ...layer,
    jointsOnly: true,
    channels,
    partitions: matrices.length,
    adjacency: Float64Array.from(matrices.flatMap((matrix) => [...matrix])),
    weights: Float64Array.from(range(channels ** 2), (at) => Number(at % (channels + 1) === 0)),
    bias: new Float64Array(channels * joints),
    spread: new Float64Array(channels).fill(1),
    moments: { mean: scaled(input.mean, 1), energy: scaled(input.energy, 2) },
  };
}

function withSpatialWeights(temporal: TemporalLayer, spatial: SpatialLayer, joints: number): TemporalLayer {
  const { channels, kernel, frames } = temporal;
  const partitions = usedPartitions(spatial);
  const inputs = partitions.length * spatial.inputChannels;
  const weights = new Float64Array(channels * kernel * inputs);
  const jointBias = new Float64Array(channels * frames * joints);
  const spatialShape = { taps: spatial.partitions, inputs: spatial.inputChannels };
  const spatialRows = range(spatial.channels).map((middle) => ({
    weights: Float64Array.from(
      partitions.flatMap((used) => [...weightRow(spatial.weights, spatialShape, middle, used)]),
    ),
    bias: part(spatial.bias, middle, joints),
  }));
  for (const output of range(channels)) {
    for (const tap of range(kernel)) {
      const merged = weightRow(weights, { taps: kernel, inputs }, output, tap);
      const factors = weightRow(temporal.weights, { taps: kernel, inputs: spatial.channels }, output, tap);
      const constants = new Float64Array(joints);
      for (let middle = 0; middle < factors.length; middle++) {
        addMultiple(merged, spatialRows[middle].weights, factors[middle]);
        addMultiple(constants, spatialRows[middle].bias, factors[middle]);
      }
      for (const frame of range(frames)) {
        if (tapFrame(temporal, frame, tap) !== undefined)
          addMultiple(part(jointBias, output * frames + frame, joints), constants, 1);
      }
    }
  }
  return { ...temporal, inputChannels: inputs, weights, jointBias };
}
