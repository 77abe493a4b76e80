/** `y[o, t, w] = bias[o, w] + Σ filters[o, k, i]·adjacency[k, v, w]·x[i, t, v]`, over partitions k of a clear graph. */

import { addMultiple, chunks, maxAbs, part, range, sum } from '../../../common/arrays.js';
import type { Filters } from '../filters.js';
import { Gradient } from '../gradient.js';
import type { Ranges } from '../interval.js';
import { exactly, weighted } from '../interval.js';
import type { Backward, Moments, Values } from '../node.js';
import { type Node, ones } from '../node.js';
import type { ChannelMap } from './affine.js';
import type { Carried, FrameWeights } from './layer.js';
import { LinearLayer, sharingPlanes } from './layer.js';

/**
 * A mask's error scales all channels of a position alike, and a few positions with large values can carry a logit.
 * Simulated on six models, trained and random, a layer's error is from half to six times that of independent channels.
 */
const MASK_COHERENCE = 3;

export class GraphConvolution extends LinearLayer {
  readonly part = 'spatial';
  readonly partitions: number;

  constructor(
    name: string,
    input: Node,
    /** (partitions, source joints, target joints). Folding scales each partition to a largest entry of 1. */
    readonly adjacency: Float64Array,
    readonly filters: Filters,
    /** (channels, joints). */
    readonly bias: Float64Array,
    /** The result's moments, where the filters are the identity and the bias is zero. */
    readonly jointsOnly?: Moments,
  ) {
    super(name, [input], { ...input, channels: filters.outputs }, jointsOnly);
    this.partitions = filters.taps;
  }

  describe(): string {
    return `graph_convolution(partitions ${this.partitions}${this.jointsOnly ? ', joints only' : ''})`;
  }

  /** What a joint takes from each joint, in one partition. */
  column(partition: number, target: number): number[] {
    const { adjacency, joints } = this;
    return range(joints).map((source) => adjacency[(partition * joints + source) * joints + target]);
  }

  biasAt(channel: number, _frame: number, joint: number): number {
    return this.bias[channel * this.joints + joint];
  }

  evaluate([x]: Values[]): Values {
    return (channel, frame, joint, person) => {
      const terms = range(this.partitions).flatMap((partition) =>
        this.column(partition, joint).map(
          (entry, from) => entry && entry * this.filters.dot(channel, partition, (at) => x(at, frame, from, person)),
        ),
      );
      return this.biasAt(channel, frame, joint) + sum(terms);
    };
  }

  bound([x]: Ranges[]): Ranges {
    const mixed = this.overColumns((column) => x.map((row) => weighted(exactly(0), column, (source) => row[source])));
    return range(this.channels).map((channel) =>
      range(this.joints).map((joint) =>
        mixed.reduce(
          (total, own, partition) => weighted(total, this.filters.row(channel, partition), (at) => own[joint][at]),
          exactly(this.biasAt(channel, 0, joint)),
        ),
      ),
    );
  }

  backward(gradient: Gradient): Backward {
    const { input, joints, partitions } = this;
    const taps = range(partitions).map((partition) => gradient.through(this.filters, partition));
    const masks = sum(taps.map((tap) => sum(tap.secondMoments().map((own, at) => own * input.moments.energy[at]))));
    const mixed = taps.map((tap, partition) => {
      const outflow = range(joints).map((source) => sum(part(this.adjacency, partition * joints + source, joints)));
      const mean = sum(outflow) / joints;
      const variance = sum(outflow.map((value) => (value - mean) ** 2)) / joints;
      return tap.times(() => ({ mean, variance }));
    });
    const weights = gradient.weightGain(partitions * input.energy);
    return {
      inputs: [Gradient.sum(mixed)],
      gains: { weights, masks: MASK_COHERENCE * Math.sqrt(masks / input.positions) },
    };
  }

  /** The input's offset comes before the adjacency, so it reaches a joint in proportion to its inflow. */
  fold([{ node, map }]: Carried[], { gain, offset, jointOffset }: ChannelMap): GraphConvolution {
    const { joints, filters } = this;
    const largest = ones(this.partitions).map((_, at) => maxAbs(part(this.adjacency, at, joints ** 2)) || 1);
    const inflows = this.overColumns(sum);
    const bias = this.bias.slice();
    for (const channel of range(this.channels)) {
      const row = part(bias, channel, joints);
      for (const [partition, inflow] of inflows.entries())
        addMultiple(
          row,
          inflow,
          filters.dot(channel, partition, (at) => map.offset[at]),
        );
      row.set(
        row.map((own, at) => gain[channel] * own + offset[channel] + (jointOffset?.[channel * joints + at] ?? 0)),
      );
    }
    const adjacency = this.adjacency.map((value, at) => value / largest[Math.floor(at / joints ** 2)]);
    return new GraphConvolution(this.name, node, adjacency, filters.scaled(gain, map.gain, largest), bias);
  }

  transpose(weights: FrameWeights): FrameWeights[] {
    const { adjacency, joints } = this;
    const through = ([plane]: Float64Array[]) => {
      const result = new Float64Array(this.input.channels * joints);
      for (const partition of range(this.partitions)) {
        const spread = plane.map((_, at) => {
          const source = at % joints;
          const row = (partition * joints + source) * joints;
          let total = 0;
          for (let target = 0; target < joints; target++)
            total += adjacency[row + target] * plane[at - source + target];
          return total;
        });
        this.filters.addTransposed(result, partition, spread);
      }
      return result;
    };
    return [sharingPlanes(chunks(weights, 1), through)];
  }

  /** For each partition and target joint. */
  overColumns<Result>(visit: (column: number[]) => Result): Result[][] {
    return range(this.partitions).map((own) => range(this.joints).map((target) => visit(this.column(own, target))));
  }
}
