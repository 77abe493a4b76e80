/**
 * An activation is a polynomial of each value by itself, with coefficients for each channel. Where a value lies does not
 * matter to it, so it holds its encrypted meaning too, and that serves every layout.
 */

import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { Gradient } from '../gradient.js';
import type { Ranges } from '../interval.js';
import { exactly, hull } from '../interval.js';
import type { Backward, Moments, Values } from '../node.js';
import { Node } from '../node.js';
import type { ChannelMap } from './affine.js';

/** Ciphertexts in one operation. Its inputs are freed when it ends, so a layer is never held twice. */
export const CHUNK = 64;

/** What the model says of an activation's input, for each channel. */
export interface Distribution {
  mean: Float64Array;
  variance: Float64Array;
  /** The largest size seen in training, where that is known. */
  largest?: number;
}

/** `y = after(core(before(x)))`. The maps go into the neighbouring layers, so only the core is evaluated encrypted. */
export interface StandardForm {
  before: ChannelMap;
  /** Gives its argument back where the activation is linear. */
  core(input: Node): Node;
  after: ChannelMap;
}

/** The ciphertexts of an activation's input, in any layout. */
export interface ActivationInput {
  builder: CircuitBuilder;
  wires: Wire[];
  /** For each wire, a plaintext that has each channel's value in that channel's slots. */
  perChannel(values: Float64Array): Plain[];
  /** How far noise in the results moves a logit. See `Gains` in circuit.ts. */
  gain: number;
  /** 2 asks for the paper's way, where there is one. */
  activationLevels: 1 | 2;
}

export abstract class Activation extends Node {
  constructor(
    name: string,
    input: Node,
    readonly distribution: Distribution,
    moments?: Moments,
  ) {
    super(name, [input], input, moments);
  }

  abstract valueAt(channel: number, x: number): number;

  /** Where the slope is zero. */
  abstract turningPoints(channel: number): number[];

  /** Over the distribution of the input. */
  abstract slope(channel: number): { mean: number; variance: number };

  abstract standardise(): StandardForm;

  /** Adds the stages that evaluate a core, and gives a result for each wire. Slots that hold zero must keep it. */
  abstract lower(input: ActivationInput): Wire[];

  evaluate([x]: Values[]): Values {
    return (channel, ...place) => this.valueAt(channel, x(channel, ...place));
  }

  bound([x]: Ranges[]): Ranges {
    return x.map((row, channel) =>
      row.map(({ low, high }) => {
        const extremes = [low, high, ...this.turningPoints(channel).filter((at) => at > low && at < high)];
        return hull(extremes.map((at) => exactly(this.valueAt(channel, at))));
      }),
    );
  }

  backward(gradient: Gradient): Backward {
    return { inputs: [gradient.times((channel) => this.slope(channel))] };
  }
}
