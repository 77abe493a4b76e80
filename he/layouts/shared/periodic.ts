/**
 * Pools all classes together. For one clip, slot `s` of the result gets the logit of class `s mod period`:
 *
 *   result[s] = Σ_r Σ_n diagonal_r[s + r + n·period]        diagonal_r[s] = the share of class (s − r) mod period
 *
 * Every slot reaches every class once, in a rotation by one key for each diagonal. No partial sum is left over, so no mask
 * has to clear them. The sum over the periods takes a few more rotations, or none in a `folded` result, which leaves it
 * to the short response. Some slots of a period stay zero, for the client to check.
 *
 * Several clips are interleaved: every position is `interleave` slots, one for each clip, and rotations go by whole
 * positions. So no clip ever meets another. With clips a, b and c and two classes, a period is
 *
 *   | a0 b0 c0 0 | a1 b1 c1 0 |
 */
import { range } from '../../../common/arrays.js';
import { type Packing, wrapSlot } from '../../../protocol/packing.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { WeightedSum } from '../../graph/operations/weighted-sum.js';
import { horner } from './pooling.js';

/** The products grow with the square of the diagonals, and their plaintexts are all in memory at once. */
export const MAX_DIAGONALS = 128;
export const MAX_DIAGONAL_PLAINTEXTS = 1024;

/** Rotating by one key this many times, less one, saves the keys in between. */
const RADIX = 8;

/** The zeros show the plaintexts' rounding, and must pass for clips whose values are this many times the usual. */
const LARGE_VALUES = 4;

/** A short response has a small modulus, so noise would pass for one zero too often. */
const FEWEST_ZEROS = { whole: 1, folded: 2 };

/** The class whose share a slot holds in some diagonal, if any. */
export type LabelOf = (slot: number) => number | undefined;

export class PeriodicResult {
  readonly clips: number;
  readonly interleave: number;
  readonly folded: boolean;
  readonly diagonals: number;

  constructor(
    readonly classes: number,
    { clips, interleave = 1, folded = false }: { clips: number; interleave?: number; folded?: boolean },
  ) {
    this.clips = clips;
    this.interleave = interleave;
    this.folded = folded;
    const needed = classes * clips + FEWEST_ZEROS[folded ? 'folded' : 'whole'];
    this.diagonals = 2 ** Math.ceil(Math.log2(Math.max(classes, needed / interleave)));
  }

  get period(): number {
    return this.diagonals * this.interleave;
  }

  get packing(): Packing['output'] {
    const { clips, classes, interleave, period, folded } = this;
    const offsets = range(classes).map((label) => label * interleave);
    return { clips: range(clips), classes: offsets, period, ...(folded && { folded }) };
  }

  labelsIn(diagonal: number): LabelOf {
    return (slot) => {
      const label = wrapSlot(Math.floor(slot / this.interleave) - diagonal, this.diagonals);
      return label < this.classes && slot % this.interleave < this.clips ? label : undefined;
    };
  }
}

/** The interleave that `clips` clips take. */
export function interleaveFor(clips: number): number {
  return 2 ** Math.ceil(Math.log2(clips));
}

/** A ciphertext that a weighted sum reads, and in each slot its weight for the class that the slot is given. */
export interface WeighedWire {
  wire: Wire;
  weights(labelOf: LabelOf): Float64Array;
}

/** Begins a stage with a plaintext for each diagonal and source. `energy` is the sum of the squares of a clip's values. */
export function weighDiagonals(
  builder: CircuitBuilder,
  result: PeriodicResult,
  sources: WeighedWire[],
  energy: number,
): Wire[] {
  const gains = { output: Math.sqrt(builder.slots / result.interleave), plaintexts: LARGE_VALUES * Math.sqrt(energy) };
  builder.begin({ layer: 'classifier', part: 'classifier', kind: 'linear', gains });
  const terms = builder.terms();
  const read = sources.map(({ wire }) => terms.of(wire));
  const diagonals = range(result.diagonals);
  const plaintexts = diagonals.flatMap((diagonal) =>
    sources.map(
      (source): Plain =>
        () =>
          source.weights(result.labelsIn(diagonal)),
    ),
  );
  const dots = diagonals.map((diagonal) =>
    dot(
      read,
      read.map((_, source) => diagonal * sources.length + source),
    ),
  );
  return builder.linear(terms, { dots, plaintexts });
}

/** With `plusConjugate` the result is twice the real part of the sum. */
export function poolDiagonals(
  builder: CircuitBuilder,
  result: PeriodicResult,
  output: WeightedSum,
  diagonals: Wire[],
  plusConjugate = false,
): Wire {
  const { slots } = builder;
  const { period, interleave, folded } = result;
  const unsummed = folded ? slots / period : 1;
  const gains = { output: Math.sqrt(unsummed), keySwitch: Math.sqrt(slots / interleave) };
  builder.begin({ layer: 'pooling', part: 'pooling', kind: 'linear', gains });
  let [total] = horner(builder, [diagonals], interleave);
  for (let step = period; step < slots && !folded; step *= RADIX) {
    [total] = horner(builder, [range(Math.min(RADIX, slots / step)).fill(total)], step);
  }
  const bias = () =>
    Float64Array.from(range(slots).map(result.labelsIn(0)), (label) =>
      label === undefined ? 0 : output.logit(label).bias / unsummed,
    );
  const terms = builder.terms();
  const read = [terms.of(total), ...(plusConjugate ? [terms.conjugate(total)] : [])];
  return builder.linear(terms, { dots: [dot(read)], biases: [bias] })[0];
}
