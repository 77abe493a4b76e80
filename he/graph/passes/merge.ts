/**
 * Merges the weights of a graph convolution into the temporal convolution that reads it, where no activation lies
 * between them. The first then only mixes joints, into one channel for each partition and input channel:
 *
 *   merged[o, j, (k, i)] = Σ_m temporal[o, j, m]·spatial[m, k, i]
 *
 * That saves one multiplication's bits, and much work where the block widens: 81 columns for 576 in the paper's first.
 */

import { addMultiple, part, range, sum } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import { Filters } from '../filters.js';
import { Network } from '../network.js';
import type { Node } from '../node.js';
import { GraphConvolution } from '../operations/graph-convolution.js';
import { TemporalConvolution } from '../operations/temporal-convolution.js';

export interface Mergeable {
  /** Counts the network's graph convolutions. */
  block: number;
  reader: TemporalConvolution;
  /** The factor by which merging widens the reader's input. */
  widening: number;
}

function usedPartitions({ adjacency, partitions, joints }: GraphConvolution): number[] {
  return range(partitions).filter((partition) => part(adjacency, partition, joints ** 2).some(Boolean));
}

export function mergeableBlocks(network: Network): Mergeable[] {
  return network.all(GraphConvolution).flatMap((layer, block) => {
    const [reader, ...others] = network.readersOf(layer);
    const widening = (usedPartitions(layer).length * layer.input.channels) / layer.channels;
    const isOwn = reader instanceof TemporalConvolution && reader.input === layer && others.length === 0;
    return isOwn && widening > 0 ? [{ block, reader, widening }] : [];
  });
}

export function mergeBlocks(network: Network, blocks: number[]): Network {
  if (blocks.length === 0) return network;
  const mergeable = mergeableBlocks(network);
  const readers = blocks.map((block) => {
    const found = mergeable.find((own) => own.block === block);
    if (!found) throw new RangeError(`expected a pruned first activation in block ${block + 1}`);
    return found.reader;
  });
  const rebuilt = memoize((original: Node): Node => {
    const node = original.withInputs(original.inputs.map(rebuilt));
    const isChosen = readers.some((reader) => reader === original);
    return isChosen && node instanceof TemporalConvolution && node.input instanceof GraphConvolution
      ? merge(node.input, node)
      : node;
  });
  return new Network(network.output.withInputs(network.output.inputs.map(rebuilt)));
}

function jointsOnly(layer: GraphConvolution): GraphConvolution {
  const { input, joints } = layer;
  const used = usedPartitions(layer);
  const channels = used.length * input.channels;
  // Neighbouring joints are taken to move together, which errs towards large values.
  const inflows = layer.overColumns((column) => sum(column.map(Math.abs)));
  const scaled = (values: Float64Array, power: number) =>
    Float64Array.from(
      used.flatMap((own) => [...values].map((value) => (value * sum(inflows[own].map((x) => x ** power))) / joints)),
    );
  return new GraphConvolution(
    layer.name,
    input,
    Float64Array.from(used.flatMap((partition) => [...part(layer.adjacency, partition, joints ** 2)])),
    Filters.identity(channels, used.length),
    new Float64Array(channels * joints),
    { mean: scaled(input.moments.mean, 1), energy: scaled(input.moments.energy, 2) },
  );
}

function merge(spatial: GraphConvolution, temporal: TemporalConvolution): TemporalConvolution {
  const { name, channels, kernel, frames, joints, stride, shortcut } = temporal;
  const input = jointsOnly(spatial);
  const filters = new Filters(new Float64Array(channels * kernel * input.channels), channels, kernel);
  const jointBias = new Float64Array(channels * frames * joints);
  const used = usedPartitions(spatial);
  const rows = range(spatial.channels).map((middle) =>
    Float64Array.from(used.flatMap((partition) => [...spatial.filters.row(middle, partition)])),
  );
  for (const output of range(channels)) {
    for (const tap of range(kernel)) {
      const merged = filters.row(output, tap);
      const constants = new Float64Array(joints);
      for (const [middle, factor] of temporal.filters.row(output, tap).entries()) {
        addMultiple(merged, rows[middle], factor);
        addMultiple(constants, part(spatial.bias, middle, joints), factor);
      }
      for (const frame of range(frames)) {
        if (temporal.tapFrame(frame, tap) !== undefined)
          addMultiple(part(jointBias, output * frames + frame, joints), constants, 1);
      }
    }
  }
  const bias = (channel: number, frame: number) => temporal.biasAt(channel, frame, 0);
  return new TemporalConvolution(name, input, filters, stride, bias, { shortcut, jointBias });
}
