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

  static from(
    [outputs, taps, inputs]: [number, number, number],
    weight: (output: number, tap: number, input: number) => number,
  ): Filters {
    const values = new Float64Array(outputs * taps * inputs);
    for (let output = 0, at = 0; output < outputs; output++) {
      for (let tap = 0; tap < taps; tap++) {
        for (let input = 0; input < inputs; input++) values[at++] = weight(output, tap, input);
      }
    }
    return new Filters(values, outputs, taps);
  }

  static identity(channels: number, taps = 1): Filters {
    const inputs = channels / taps;
    return Filters.from([channels, taps, inputs], (output, tap, input) => Number(output === tap * inputs + input));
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
    return this.row(output, tap).reduce((total, weight, channel) => total + weight * input(channel), 0);
  }

  /** With a factor for each output, for each input, and for each tap. */
  scaled(outputGain: Float64Array, inputGain: Float64Array, tapGain = ones(this.taps)): Filters {
    return Filters.from(
      [this.outputs, this.taps, this.inputs],
      (output, tap, input) => outputGain[output] * this.at(output, tap, input) * inputGain[input] * tapGain[tap],
    );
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
