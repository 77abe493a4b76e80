/** Sums over slots, and the last steps that every layout needs: leaving the logits alone among zeros. */
import { chunks, range } from '../../../common/arrays.js';
import { logitSlots, type Packing } from '../../../protocol/packing.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { Network } from '../../graph/network.js';

/**
 * The rounding of the selecting mask leaks a little of every slot into the zeros, which is how a client sees an
 * overflow. Planning as if logits were this share of their limit puts that leak at the tolerance near the limit.
 */
export function plannedLogit({ output }: Network): number {
  return output.limit / 16;
}

/**
 * Slot `s` of each result is the sum of slots `s`, `s + step`, … `s + (count − 1)·step`: exactly those, so the slots
 * around them may hold anything. Rotates only by `step` times powers of two.
 */
export function sumSlots(builder: CircuitBuilder, wires: Wire[], count: number, step: number): Wire[] {
  const add = (left: Wire[], right: Wire[], shift: number) =>
    builder.sums(
      left.map((wire, at) => [
        [wire, 0],
        [right[at], shift],
      ]),
    );
  let run = wires;
  let total: Wire[] | undefined;
  for (let length = 1; length <= count; length *= 2) {
    if (count & length) total = total ? add(run, total, length * step) : run;
    if (2 * length <= count) run = add(run, run, length * step);
  }
  return total ?? wires;
}

/** Begins a stage that multiplies each wire by a mask with `factor` in `keptSlots`. */
export function selectSlots(
  builder: CircuitBuilder,
  network: Network,
  wires: Wire[],
  keptSlots: number[],
  factor = 1,
): Wire[] {
  const plaintexts = (plannedLogit(network) / factor) * Math.sqrt(wires.length);
  const gains = { output: Math.sqrt(wires.length), plaintexts };
  builder.begin({ layer: 'classifier', part: 'classifier', kind: 'linear', gains });
  const mask = () => {
    const slots = new Float64Array(builder.slots);
    for (const slot of keptSlots) slots[slot] = factor;
    return slots;
  };
  const terms = builder.terms();
  return builder.linear(terms, { dots: wires.map((wire) => dot([terms.of(wire)], [0])), plaintexts: [mask] });
}

/** Where `gatherLogits` puts each class, relative to its clip's slot: `width` classes to a row, `step` slots apart, leftwards. */
export function gatheredOffsets(classes: number, width: number, rowStep: number, step = 1): number[] {
  return range(classes).map((label) => -(label % width) * step - Math.floor(label / width) * rowStep);
}

/**
 * Begins a stage that adds one selected ciphertext for each class into one, at `gatheredOffsets`, and adds the bias.
 * Horner's rule needs only two rotation keys for it.
 */
export function gatherLogits(
  builder: CircuitBuilder,
  wires: Wire[],
  width: number,
  rowStep: number,
  bias: Plain,
  step = 1,
): Wire {
  const gain = Math.sqrt(wires.length);
  builder.begin({ layer: 'classifier', part: 'classifier', kind: 'linear', gains: { output: 1, keySwitch: gain } });
  const rows = horner(builder, chunks(wires, width), step);
  const [gathered] = horner(builder, [rows], rowStep);
  return builder.sums([[[gathered, 0]]], [bias])[0];
}

/** For each list, `Σ rotate(list[n], n·step)`. No list is longer than one before it. Each may have its own step. */
export function horner(builder: CircuitBuilder, lists: Wire[][], step: number | ((list: number) => number)): Wire[] {
  const totals = lists.map((list) => list[list.length - 1]);
  for (let at = lists[0].length - 2; at >= 0; at--) {
    const active = lists.filter((list) => at < list.length - 1);
    const sums = builder.sums(
      active.map((list, row) => [
        [list[at], 0],
        [totals[row], typeof step === 'number' ? step : step(row)],
      ]),
    );
    totals.splice(0, sums.length, ...sums);
  }
  return totals;
}

/** A plaintext with each class's bias in the slots of its logits. */
export function logitBias(output: Packing['output'], slots: number, network: Network): Plain {
  return () => {
    const values = new Float64Array(slots);
    for (const clip of logitSlots(output, slots))
      for (const [label, slot] of clip.entries()) values[slot] = network.output.logit(label).bias;
    return values;
  };
}
