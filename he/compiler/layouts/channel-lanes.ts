/**
 * Several channels in a ciphertext, for a clip that would leave most slots empty. Channel `c` lies in ciphertext
 * `c div lanes`, and in lane `c mod lanes` of every position:
 *
 *   | c0 c1 c2 c3 | c0 c1 c2 c3 | c0 c1 c2 c3 | …
 *     position 0    position 1    position 2
 *
 * Squares and rotations then serve all lanes at once. Mixing channels takes the diagonal method: an output lane reads
 * the input lanes from `1 − lanes` to `lanes − 1` slots away, each distance being a baby step plus some giant steps.
 *
 * A request with few channels repeats them every `period` lanes. An output lane then reads the nearest repeat, which
 * takes fewer giant steps.
 */
import { chunks, range, sum } from '../../../common/arrays.js';
import type { Gains, Matrix, Plain, Stage, Wire } from '../circuit.js';
import type { CircuitBuilder } from './builder.js';
import { horner } from './pooling.js';

/** A run of a layer's columns: for an output channel, the weights of `channels` input channels. */
export interface WeightBlock {
  channels: number;
  row: (output: number) => Float64Array;
}

/** The stages around a layer's matrix. */
export interface LayerStages {
  /** What the matrix must be multiplied by, for the stages that follow it. */
  weightFactor: number;
  /** `multiply` runs the matrix, and adds the biases that it is given: one for each result, or none. */
  build(
    name: Pick<Stage, 'layer' | 'part'>,
    gains: Gains & { weights: number },
    biases: Plain[],
    multiply: (biases: Plain[]) => Wire[],
  ): Wire[];
}

export class Lanes {
  /** The rotations that make an input's copies. A giant step is as many slots as there are of these. */
  readonly babySteps: number[];
  private readonly giants: number;

  /** How far left of its place the input lies, so that its copies take the same keys whatever the period. */
  readonly lead: number;

  constructor(
    readonly count: number,
    readonly period = count,
  ) {
    const babies = Math.min(4, Math.ceil(count / 2));
    this.babySteps = range(babies).map((step) => step + 1 - period);
    this.giants = count === 1 ? 1 : (2 * period) / babies;
    this.lead = count - period;
  }

  wires(channels: number): number {
    return Math.ceil(channels / this.count);
  }

  channel(wire: number, lane: number): number {
    return wire * this.count + lane;
  }

  /** Begins a stage that rotates each list of wires by every baby step: (baby step, wire). */
  copies(builder: CircuitBuilder, name: Pick<Stage, 'layer' | 'part'>, gain: number, lists: Wire[][]): Wire[][] {
    if (this.count === 1) return lists;
    builder.begin({ ...name, kind: 'linear', gains: { output: 0, keySwitch: gain } });
    return lists.map((wires) => {
      const terms = builder.terms();
      for (const step of this.babySteps) for (const wire of wires) terms.of(wire, step - this.lead);
      return builder.linear(terms, {});
    });
  }

  /** Rows are (output ciphertext, giant step), and each block's columns are its input's copies. */
  matrix(outputs: number, blocks: WeightBlock[], factor: number): Pick<Matrix, 'rows' | 'weights' | 'lanes'> {
    const { count, period, giants, babySteps } = this;
    const rows = this.wires(outputs) * giants;
    const widths = blocks.map(({ channels }) => babySteps.length * this.wires(channels));
    const width = sum(widths);
    const weights = new Float64Array(rows * width * count);
    let firstColumn = 0;
    for (const [index, block] of blocks.entries()) {
      const inputWires = this.wires(block.channels);
      for (let output = 0; output < outputs; output++) {
        const [wire, to, row] = [Math.floor(output / count), output % count, block.row(output)];
        for (let input = 0; input < row.length; input++) {
          const distance = (input % count) - (to % period) - babySteps[0];
          const giant = Math.floor(distance / babySteps.length);
          const column = firstColumn + (distance % babySteps.length) * inputWires + Math.floor(input / count);
          // The weight is applied before the giant steps bring its slot to the output's lane.
          const lane = (to + giant * babySteps.length) % count;
          weights[((wire * giants + giant) * width + column) * count + lane] = factor * row[input];
        }
      }
      firstColumn += widths[index];
    }
    return { rows, weights, ...(count > 1 && { lanes: count }) };
  }

  /** With lanes, the giant steps come before the rescale, where their noise does not matter, and the biases after it. */
  stages(builder: CircuitBuilder): LayerStages {
    const build: LayerStages['build'] = (name, gains, biases, multiply) => {
      if (this.count === 1) {
        builder.begin({ ...name, kind: 'linear', gains });
        return multiply(biases);
      }
      // A weight has the rounding errors of 2·lanes coefficients, and so has the zero that pads each diagonal.
      const weights = gains.weights * Math.sqrt(4 * this.count);
      builder.begin({ ...name, kind: 'linear', gains: { ...gains, output: 0, weights } });
      const partial = chunks(multiply([]), this.giants);
      builder.begin({
        ...name,
        kind: 'linear',
        gains: { output: 0, keySwitch: gains.output * Math.sqrt(this.giants) },
      });
      const totals = horner(builder, partial, this.babySteps.length);
      builder.begin({ ...name, kind: 'linear', gains: { output: gains.output }, lateRescale: true });
      const terms = builder.terms();
      for (const wire of totals) terms.of(wire);
      return builder.linear(terms, { biases });
    };
    return { weightFactor: 1, build };
  }
}
