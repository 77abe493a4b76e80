/** A layer's weights: for each tap, a matrix from input channels to output channels. A partition counts as a tap. */

import { part } from '../../common/arrays.js';
import { ones } from './node.js';

export class Filters {
  readonly inputs: number;

  /** `values` is (outputs, taps, inputs). */
  constructor(
    readonly values: Float64Array,
    readonly outputs: number,
    readonly taps: number,
  ) {
    this.inputs = values.length / (outputs * taps);
  }

  /** From weights in any order. `strides` are the distances between neighbouring outputs, taps and inputs. */
  static from(given: ArrayLike<number>, [outputs, taps, inputs]: number[], strides: number[]): Filters {
    const values = new Float64Array(given.length);
    for (let row = 0, at = 0; row < outputs * taps; row++) {
      const first = Math.floor(row / taps) * strides[0] + (row % taps) * strides[1];
      for (let input = 0; input < inputs; input++) values[at++] = given[first + input * strides[2]];
    }
    return new Filters(values, outputs, taps);
  }

  static identity(channels: number, taps = 1): Filters {
    const values = new Float64Array(channels ** 2).map((_, at) => Number(at % (channels + 1) === 0));
    return new Filters(values, channels, taps);
  }

  at(output: number, tap: number, input: number): number {
    return this.values[(output * this.taps + tap) * this.inputs + input];
  }

  /** As a view. */
  row(output: number, tap: number): Float64Array {
    return part(this.values, output * this.taps + tap, this.inputs);
  }

  /** `Σ weights[output, tap, i]·input(i)`. */
  dot(output: number, tap: number, input: (channel: number) => number): number {
    let total = 0;
    for (let channel = 0; channel < this.inputs; channel++) total += this.at(output, tap, channel) * input(channel);
    return total;
  }

  /** With a factor for each output, for each input, and for each tap. */
  scaled(outputGain: Float64Array, inputGain: Float64Array, tapGain = ones(this.taps)): Filters {
    const { outputs, taps, inputs } = this;
    const values = this.values.slice();
    for (let row = 0, at = 0; row < outputs * taps; row++) {
      const [first, last] = [outputGain[Math.floor(row / taps)], tapGain[row % taps]];
      for (let input = 0; input < inputs; input++, at++) values[at] = first * values[at] * inputGain[input] * last;
    }
    return new Filters(values, outputs, taps);
  }

  /** `target[i, v] += Σ weights[o, tap, i]·plane[o, v]`. */
  addTransposed(target: Float64Array, tap: number, plane: Float64Array): void {
    const joints = plane.length / this.outputs;
    for (let output = 0; output < this.outputs; output++) {
      for (let input = 0; input < this.inputs; input++) {
        const factor = this.at(output, tap, input);
        for (let joint = 0; joint < joints; joint++)
          target[input * joints + joint] += factor * plane[output * joints + joint];
      }
    }
  }
}
