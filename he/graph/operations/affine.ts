/** `y[c, t, v] = gain[c]·x[c, t, v] + offset[c] + jointOffset[c, v]`, such as a batch norm. Folding removes it. */

import type { Gradient } from '../gradient.js';
import type { Ranges } from '../interval.js';
import { exactly, weighted } from '../interval.js';
import type { Backward, Values } from '../node.js';
import { Node, ones } from '../node.js';

export interface ChannelMap {
  gain: Float64Array;
  offset: Float64Array;
  /** (channels, joints). Only a graph convolution can take it in. */
  jointOffset?: Float64Array;
}

export function identityMap(channels: number): ChannelMap {
  return { gain: ones(channels), offset: new Float64Array(channels) };
}

export class AffineMap extends Node {
  constructor(
    name: string,
    input: Node,
    private readonly map: ChannelMap,
  ) {
    super(name, [input], input);
  }

  describe(): string {
    return 'affine';
  }

  evaluate([x]: Values[]): Values {
    return (channel, frame, joint, person) =>
      this.map.gain[channel] * x(channel, frame, joint, person) + this.offsetAt(channel, joint);
  }

  bound([x]: Ranges[]): Ranges {
    return x.map((row, channel) =>
      row.map((own, joint) => weighted(exactly(this.offsetAt(channel, joint)), [this.map.gain[channel]], () => own)),
    );
  }

  backward(gradient: Gradient): Backward {
    return { inputs: [gradient.times((channel) => ({ mean: this.map.gain[channel], variance: 0 }))] };
  }

  /** This map, and then `next`. */
  followedBy(next: ChannelMap): ChannelMap {
    const { gain, offset, jointOffset } = this.map;
    return {
      gain: gain.map((own, at) => own * next.gain[at]),
      offset: offset.map((own, at) => own * next.gain[at] + next.offset[at]),
      jointOffset:
        jointOffset?.map((own, at) => own * next.gain[Math.floor(at / this.joints)] + (next.jointOffset?.[at] ?? 0)) ??
        next.jointOffset,
    };
  }

  private offsetAt(channel: number, joint: number): number {
    return this.map.offset[channel] + (this.map.jointOffset?.[channel * this.joints + joint] ?? 0);
  }
}
