/**
 * With J = X^(N/2), a ciphertext can hold two real ones as a pair, `z = a + J·b`. One conjugation takes them apart:
 *
 *   2a = z + z̄        2b = J·z̄ − J·z
 *
 * J is +i and −i in the slots by turns, so a rotation by an odd step would change the sign of `b`.
 */

import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';

export function timesJ(slots: number, sign: number): Plain {
  return () => new Float64Array(2 * slots).fill(sign, slots);
}

/**
 * In a stage that does not multiply: for each wire, twice its first part and then twice its second. Where there are
 * biases, there are as many results.
 */
export function partSeparator(builder: CircuitBuilder): (wires: Wire[], biases?: Plain[]) => Wire[] {
  const plaintexts = [timesJ(builder.slots, -1), timesJ(builder.slots, 1)];
  return (wires, biases) => {
    const terms = builder.terms();
    const dots = wires.flatMap((wire) => {
      const both = [terms.of(wire), terms.conjugate(wire)];
      return [dot(both), dot(both, [0, 1])];
    });
    return builder.linear(terms, { dots: dots.slice(0, biases?.length), plaintexts, biases: biases ?? [] });
  };
}
