/**
 * A node is one operation together with the value that it gives. Each kind of operation is a subclass in `operations/`,
 * and holds all that the compiler asks of it: its result's type, its meaning in the clear, a bound, and a sensitivity.
 */
import { sum } from '../../common/arrays.js';
import type { Gradient } from './gradient.js';
import type { Ranges } from './interval.js';

export interface ValueType {
  channels: number;
  frames: number;
  /** The vertices of the graph that the network runs on. */
  joints: number;
  /** A clip's views count as further persons: the classifier takes the mean of both. */
  persons: number;
  /** The frames of the input from one of this value's to the next: the product of all strides so far. */
  spacing: number;
}

/** A value in the clear. */
export type Values = (channel: number, frame: number, joint: number, person: number) => number;

/** What is expected of a value, for each channel. It guides the choice of parameters, nothing else. */
export interface Moments {
  mean: Float64Array;
  /** The mean of the square. */
  energy: Float64Array;
}

/** A node's step of the estimate in sensitivity.ts: a gradient for each input, and the gains of its own coefficients. */
export interface Backward {
  inputs: Gradient[];
  gains?: { output?: number; weights?: number; masks?: number };
}

export abstract class Node implements ValueType {
  readonly channels: number;
  readonly frames: number;
  readonly joints: number;
  readonly persons: number;
  readonly spacing: number;

  /** `name` is for people: "block 2 temporal". Without `moments` a value counts as standardised, as folding leaves it. */
  constructor(
    readonly name: string,
    readonly inputs: Node[],
    type: ValueType,
    readonly moments: Moments = { mean: new Float64Array(type.channels), energy: ones(type.channels) },
  ) {
    this.channels = type.channels;
    this.frames = type.frames;
    this.joints = type.joints;
    this.persons = type.persons;
    this.spacing = type.spacing;
  }

  /** The operation and its attributes, as a network prints them. */
  abstract describe(): string;

  abstract evaluate(inputs: Values[]): Values;

  /** Where the result lies, whatever the inputs are within theirs. */
  abstract bound(inputs: Ranges[]): Ranges;

  /** From the gradient of the logits at the result. */
  abstract backward(gradient: Gradient): Backward;

  get input(): Node {
    return this.inputs[0];
  }

  /** The values of one channel. */
  get positions(): number {
    return this.frames * this.joints * this.persons;
  }

  /** The sum over channels of the mean square of a value. */
  get energy(): number {
    return sum(this.moments.energy);
  }

  /** The same operation on other inputs of the same types. */
  withInputs(inputs: Node[]): this {
    if (inputs.every((input, at) => input === this.inputs[at])) return this;
    return Object.assign(Object.create(Object.getPrototypeOf(this)), this, { inputs });
  }
}

export function ones(count: number): Float64Array {
  return new Float64Array(count).fill(1);
}
