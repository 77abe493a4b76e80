/**
 * A key switch ends with a rounding, at an NTT for each prime. A result that is only added up next can skip it, and one
 * that is rotated next needs it only in its second polynomial: the next operation rounds its own results anyway.
 */
import { rotatedInputs, type Step, type Wire } from './circuit.js';

/** Sets `unrounded` on the steps whose readers allow it. */
export function postponeRoundings(steps: Step[], wires: number, output: Wire): void {
  const allowed = new Uint8Array(wires).fill(2);
  allowed[output] = 0;
  for (const step of steps) {
    const rotated = step.kind === 'linear' ? rotatedInputs(step) : undefined;
    // A matrix would run on one more prime, and so would dots that have no rotation of their own.
    const takesRaised =
      rotated && step.kind === 'linear' && !step.matrix && (rotated.size > 0 || step.dots.length === 0);
    for (const [input, wire] of step.inputs.entries()) {
      allowed[wire] = Math.min(allowed[wire], takesRaised ? 2 - Number(rotated.has(input)) : 0);
    }
  }
  for (const step of steps) {
    if (step.kind === 'linear' && step.biases.length > 0) continue;
    if (step.outputs.some((wire) => allowed[wire] > 0))
      step.unrounded = Int32Array.from(step.outputs, (wire) => allowed[wire]);
  }
}
