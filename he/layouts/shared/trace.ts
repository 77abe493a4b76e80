/**
 * The first stage of a circuit whose request is short. The client's values lie within one period of each ciphertext, and
 * the trace copies them to all the others. See protocol/seal/short-request.ts for what that saves.
 */
import type { Trace } from '../../../protocol/packing.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Wire } from '../../circuit/circuit.js';
import type { Network } from '../../graph/network.js';
import { requestStage } from './lower.js';

/** Each halving of a request takes a key and a key switch. After three, it is commonly smaller than the response. */
const MOST_SHRINKING = 8;

/** The trace for a request whose values lie in a run of `used` slots of each ciphertext. */
export function traceFor(used: number, slots: number): Trace {
  const period = Math.max(2 ** Math.ceil(Math.log2(used)), slots / MOST_SHRINKING);
  return { period, ...(slots / period < MOST_SHRINKING && { conjugate: true }) };
}

/**
 * Begins the stage. `gain` is that of noise in its results, and `inputGain` that of noise in the request. A key switch's
 * noise is summed over the periods too, which the noise model has allowed for: it gives a clip that of all slots.
 */
export function traceInputs(
  builder: CircuitBuilder,
  network: Network,
  { period, conjugate }: Trace,
  gain: number,
): { wires: Wire[]; inputGain: number } {
  const copies = builder.slots / period;
  const keySwitch = gain * Math.sqrt(Math.log2(copies) + (conjugate ? 1 : 0));
  builder.begin({ ...requestStage(network), kind: 'linear', gains: { output: 0, keySwitch } });
  let wires = builder.inputs;
  if (conjugate) {
    const terms = builder.terms();
    wires = builder.linear(terms, { dots: wires.map((wire) => dot([terms.of(wire), terms.conjugate(wire)])) });
  }
  for (let step = period; step < builder.slots; step *= 2) {
    wires = builder.sums(wires.map((wire) => [0, step].map((shift) => [wire, shift])));
  }
  return { wires, inputGain: gain * Math.sqrt(copies) * (conjugate ? 2 : 1) };
}
