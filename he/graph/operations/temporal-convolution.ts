/**
 * `y[o, t, v] = bias[o, t] + Σ filters[o, j, i]·x[i, stride·t + j − (kernel − 1)/2, v]`, with zero padding. A shortcut is
 * a second input `s`, and adds `Σ shortcut[o, i]·s[i, stride·t, v]`.
 */

import { range, sum } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import type { Filters } from '../filters.js';
import { Gradient } from '../gradient.js';
import type { Ranges } from '../interval.js';
import { exactly, hull, plus, weighted } from '../interval.js';
import type { Backward, Node, Values } from '../node.js';
import type { ChannelMap } from './affine.js';
import type { Carried, FrameWeights } from './layer.js';
import { LinearLayer, sharingPlanes } from './layer.js';

interface Extras {
  shortcut?: { input: Node; filters: Filters };
  /** A further bias: (channels, frames, joints). Only merging makes one, and only the channel layout adds it. */
  jointBias?: Float64Array;
}

export class TemporalConvolution extends LinearLayer {
  readonly part = 'temporal';
  readonly kernel: number;
  /** (channels, frames): after folding, the padding makes it differ near both ends. */
  readonly bias: Float64Array;
  readonly jointBias: Float64Array | undefined;
  /** For each input. */
  readonly branches: Filters[];

  constructor(
    name: string,
    input: Node,
    readonly filters: Filters,
    readonly stride: number,
    bias: (channel: number, frame: number) => number,
    { shortcut, jointBias }: Extras = {},
  ) {
    const frames = Math.ceil(input.frames / stride);
    const type = { ...input, channels: filters.outputs, frames, spacing: input.spacing * stride };
    super(name, shortcut ? [input, shortcut.input] : [input], type);
    this.kernel = filters.taps;
    this.bias = new Float64Array(this.channels * frames).map((_, at) => bias(Math.floor(at / frames), at % frames));
    this.jointBias = jointBias;
    this.branches = shortcut ? [filters, shortcut.filters] : [filters];
  }

  get shortcut(): Extras['shortcut'] {
    return this.inputs.length > 1 ? { input: this.inputs[1], filters: this.branches[1] } : undefined;
  }

  describe(): string {
    return `temporal_convolution(kernel ${this.kernel}, stride ${this.stride})`;
  }

  /** The input frame that a tap reads for an output frame, or undefined in the padding. */
  tapFrame(frame: number, tap: number, kernel = this.kernel): number | undefined {
    const source = this.stride * frame + tap - (kernel - 1) / 2;
    return source >= 0 && source < this.input.frames ? source : undefined;
  }

  biasAt(channel: number, frame: number, joint: number): number {
    const at = channel * this.frames + frame;
    return this.bias[at] + (this.jointBias?.[at * this.joints + joint] ?? 0);
  }

  evaluate(inputs: Values[]): Values {
    return (channel, frame, joint, person) => {
      const terms = this.reads(frame).map(({ branch, tap, source }) =>
        this.branches[branch].dot(channel, tap, (at) => inputs[branch](at, source, joint, person)),
      );
      return this.biasAt(channel, frame, joint) + sum(terms);
    };
  }

  bound(inputs: Ranges[]): Ranges {
    const reads = range(this.frames).map((frame) => this.reads(frame));
    // Frames far from both ends have the same taps.
    const patterns = reads.map((read) => read.map(({ branch, tap }) => [branch, tap]).join());
    return range(this.channels).map((channel) =>
      range(this.joints).map((joint) => {
        const taps = this.branches.map((filters, branch) =>
          range(filters.taps).map((tap) =>
            weighted(exactly(0), filters.row(channel, tap), (at) => inputs[branch][at][joint]),
          ),
        );
        const tapsOf = memoize(
          (frame: number) =>
            reads[frame].reduce((total, { branch, tap }) => plus(total, taps[branch][tap]), exactly(0)),
          (frame) => patterns[frame],
        );
        return hull(reads.map((_, frame) => plus(tapsOf(frame), exactly(this.biasAt(channel, frame, joint)))));
      }),
    );
  }

  /** Under a stride, a tap reaches one input frame in `stride`. */
  backward(gradient: Gradient): Backward {
    const reach = () => ({ mean: 1, variance: this.stride - 1 });
    const energy = sum(this.branches.map(({ taps }, branch) => taps * this.inputs[branch].energy));
    return {
      inputs: this.branches.map((filters) =>
        Gradient.sum(range(filters.taps).map((tap) => gradient.through(filters, tap).times(reach))),
      ),
      gains: { weights: gradient.weightGain(energy) },
    };
  }

  /** A tap adds the input's offset only where it reads a frame and not the padding. */
  fold([{ node, map }]: Carried[], { gain, offset, jointOffset }: ChannelMap): TemporalConvolution {
    if (jointOffset || this.jointBias || this.shortcut)
      throw new RangeError(`${this.name}: expected a plain convolution`);
    const constants = range(this.channels).map((channel) =>
      range(this.kernel).map((tap) => this.filters.dot(channel, tap, (at) => map.offset[at])),
    );
    const reads = range(this.frames).map((frame) => this.reads(frame));
    const bias = (channel: number, frame: number) => {
      let own = this.biasAt(channel, frame, 0);
      for (const { tap } of reads[frame]) own += constants[channel][tap];
      return gain[channel] * own + offset[channel];
    };
    return new TemporalConvolution(this.name, node, this.filters.scaled(gain, map.gain), this.stride, bias);
  }

  /** The sum of this and a convolution of one tap. */
  plus(shortcut: TemporalConvolution): TemporalConvolution {
    if (shortcut.kernel > 1 || shortcut.stride !== this.stride || shortcut.shortcut || this.shortcut)
      throw new RangeError(`${this.name}: expected one shortcut, of one tap and the same stride`);
    const bias = (channel: number, frame: number) =>
      this.biasAt(channel, frame, 0) + shortcut.biasAt(channel, frame, 0);
    return new TemporalConvolution(this.name, this.input, this.filters, this.stride, bias, { shortcut });
  }

  transpose(weights: FrameWeights): FrameWeights[] {
    return this.branches.map((filters, own) => {
      const readers = range(this.input.frames).map(() =>
        new Array<Float64Array | undefined>(filters.taps).fill(undefined),
      );
      for (const [frame, plane] of weights.entries()) {
        for (const { branch, tap, source } of this.reads(frame)) if (branch === own) readers[source][tap] = plane;
      }
      return sharingPlanes(readers, (planes) => {
        const result = new Float64Array(filters.inputs * this.joints);
        for (const [tap, plane] of planes.entries()) if (plane) filters.addTransposed(result, tap, plane);
        return result;
      });
    });
  }

  /** The taps of each input that an output frame has outside the padding, with the frames that they read. */
  reads(frame: number): { branch: number; tap: number; source: number }[] {
    return this.branches.flatMap(({ taps }, branch) =>
      range(taps).flatMap((tap) => {
        const source = this.tapFrame(frame, tap, taps);
        return source === undefined ? [] : [{ branch, tap, source }];
      }),
    );
  }
}
