/**
 * Several channels in a ciphertext, for a clip that would leave most slots empty. Channel `c` lies in ciphertext
 * `c div lanes`, and in lane `c mod lanes` of every position:
 *
 *   | c0 c1 c2 c3 | c0 c1 c2 c3 | c0 c1 c2 c3 | …
 *     position 0    position 1    position 2
 *
 * Squares and rotations then serve all lanes at once. Mixing channels takes the baby-step giant-step method: an output lane reads
 * the input lanes from `1 − lanes` to `lanes − 1` slots away, each distance being a baby step plus some giant steps.
 *
 * A request with few channels repeats them every `period` lanes. An output lane then reads the nearest repeat, which
 * takes fewer giant steps.
 *
 * With `pairsOutputs`, lanes compute two output ciphertexts as the parts of one pair (see parts.ts), which halves the products
 * and the giant steps. Those are then even, and go both ways from the middle, so that one of two baby steps is none.
 */

import { range, sum } from '../../../common/arrays.js';
import { wrapSlot } from '../../../protocol/packing.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Matrix, Stage, Wire } from '../../circuit/circuit.js';
import type { Filters } from '../../graph/filters.js';

export class Lanes {
  /** The rotations that make an input's copies. */
  readonly babySteps: number[];
  /** The rotations of an output's partial sums, as many slots apart as there are baby steps. */
  readonly giantSteps: number[];

  /** How far left of its place the input lies, so that its copies take the same keys whatever the period. */
  readonly lead: number;

  constructor(
    readonly count: number,
    readonly period = count,
    private readonly pairsOutputs = false,
  ) {
    const babies = pairsOutputs ? 2 : Math.min(4, Math.ceil(count / 2));
    const giants = count === 1 ? 1 : (2 * period) / babies;
    this.babySteps = range(babies).map((step) => (pairsOutputs ? step : step + 1 - period));
    this.giantSteps = range(giants).map((giant) => giant * babies - (pairsOutputs ? period : 0));
    this.lead = pairsOutputs ? 0 : count - period;
  }

  /** The output ciphertexts that one row of a layer's matrix computes. */
  parts(outputs: number): 1 | 2 {
    return this.pairsOutputs && outputs > this.count ? 2 : 1;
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

  /** Rows are (output ciphertext or pair, giant step), and each tap's columns are its input's copies. */
  matrix(branches: Filters[], factor: number): Omit<Matrix, 'columns'> {
    const { outputs } = branches[0];
    const blocks = branches.flatMap((filters) => range(filters.taps).map((tap) => ({ filters, tap })));
    const { count, period, giantSteps, babySteps } = this;
    const parts = this.parts(outputs);
    const rows = Math.ceil(this.wires(outputs) / parts) * giantSteps.length;
    const widths = blocks.map(({ filters }) => babySteps.length * this.wires(filters.inputs));
    const width = sum(widths);
    const weights = new Float64Array(rows * width * parts * count);
    let firstColumn = 0;
    for (const [index, { filters, tap }] of blocks.entries()) {
      const inputWires = this.wires(filters.inputs);
      for (let output = 0; output < outputs; output++) {
        const [wire, to, row] = [Math.floor(output / count), output % count, filters.row(output, tap)];
        const firstRow = Math.floor(wire / parts) * giantSteps.length;
        for (let input = 0; input < row.length; input++) {
          const distance = (input % count) - (to % period) - babySteps[0] - giantSteps[0];
          const giant = Math.floor(distance / babySteps.length);
          const column = firstColumn + (distance % babySteps.length) * inputWires + Math.floor(input / count);
          // The weight is applied before the giant steps bring its slot to the output's lane.
          const lane = wrapSlot(to + giantSteps[giant], count);
          const entry = (firstRow + giant) * width + column;
          weights[(entry * parts + (wire % parts)) * count + lane] = factor * row[input];
        }
      }
      firstColumn += widths[index];
    }
    return { rows, weights, ...(count > 1 && { lanes: count }), ...(parts > 1 && { paired: true }) };
  }
}
