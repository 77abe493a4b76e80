/** A classifier whose weights differ from slot to slot, so that they are plaintexts and come before the pooling. */
import { chunks, range, sum } from '../../../common/arrays.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Wire } from '../../circuit/circuit.js';
import type { LayoutContext } from '../layout.js';
import { PLAINTEXTS_PER_OPERATION } from './diagonal-method.js';

/** Ciphertexts of the last tensor that share their weights. */
export interface Weighed {
  wires: Wire[];
  /** Zero in the slots that hold no value. */
  weights(label: number): Float64Array;
}

/** For each class, a ciphertext in which `summed` slots for each clip add up to its logit, less the bias. */
export function weighSlots(
  builder: CircuitBuilder,
  { network }: LayoutContext,
  sources: Weighed[],
  summed: number,
): Wire[] {
  const last = network.output.input;
  // A plaintext's rounding error is the same for all the wires that share it.
  const energy = (last.energy / last.channels) * sum(sources.map(({ wires }) => wires.length ** 2));
  const gains = { output: Math.sqrt(summed), plaintexts: Math.sqrt(summed * energy) };
  builder.begin({ layer: 'classifier', part: 'classifier', kind: 'linear', gains });
  return chunks(range(network.classes), Math.ceil(PLAINTEXTS_PER_OPERATION / sources.length)).flatMap((labels) => {
    const terms = builder.terms();
    const read = sources.flatMap(({ wires }) => wires.map((wire) => terms.of(wire)));
    const plaintextsOf = (at: number) =>
      sources.flatMap(({ wires }, own) => wires.map(() => at * sources.length + own));
    const plaintexts = labels.flatMap((label) => sources.map((source) => () => source.weights(label)));
    return builder.linear(terms, { dots: labels.map((_, at) => dot(read, plaintextsOf(at))), plaintexts });
  });
}
