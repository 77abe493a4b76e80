/**
 * A key switch computes in a basis that is extended by the special primes, and ends with a ModDown, which divides by
 * them at an NTT for each prime. A result that is only added up next can skip it, and one that is rotated next needs it
 * only in its second polynomial: the next operation ends with one anyway. This is the double hoisting of Bossuat,
 * Mouchet, Troncoso-Pastoriza and Hubaux (Eurocrypt 2021), carried across operations.
 */
import { rotatedInputs, type Step, type Wire } from './circuit.js';

/** Sets `lazyModDowns` on the steps whose readers allow it. */
export function deferModDowns(steps: Step[], wires: number, output: Wire): void {
  const allowed = new Uint8Array(wires).fill(2);
  allowed[output] = 0;
  for (const step of steps) {
    const canWait = lazinessOf(step);
    for (const [input, wire] of step.inputs.entries()) allowed[wire] = Math.min(allowed[wire], canWait(input));
  }
  for (const step of steps) {
    if (step.kind === 'linear' && step.biases.length > 0) continue;
    if (step.outputs.some((wire) => allowed[wire] > 0))
      step.lazyModDowns = Int32Array.from(step.outputs, (wire) => allowed[wire]);
  }
}

/** For each of a step's inputs, the polynomials that it can take in the extended basis. */
function lazinessOf(step: Step): (input: number) => number {
  if (step.kind !== 'linear' || step.matrix) return () => 0;
  const rotated = rotatedInputs(step);
  // A matrix would run on one more prime, and so would dots that have no rotation of their own.
  return rotated.size > 0 || step.dots.length === 0 ? (input) => 2 - Number(rotated.has(input)) : () => 0;
}
