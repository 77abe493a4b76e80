/** The errors of CKKS, as standard deviations in the real part of one slot, before division by the scale. */
import type { Parameters } from '../../protocol/parameters.js';
import { type Decomposition, digitSize } from './decomposition.js';

/** Of the coefficients of SEAL's error polynomials. */
const ERROR_DEVIATION = 3.24;

/** Of rounding one number to an integer. */
export const ROUNDING = Math.sqrt(1 / 12);

/** From independent errors in the coefficients. */
function inSlot(ringDegree: number, coefficientDeviation: number): number {
  return coefficientDeviation * Math.sqrt(ringDegree / 2);
}

/** Real slots make the coefficients, and so their rounding errors, come in equal pairs. */
export function encodingNoise(ringDegree: number): number {
  return ROUNDING * Math.sqrt(ringDegree);
}

/** Of a ciphertext freshly encrypted with the secret key. */
export function freshNoise(ringDegree: number): number {
  return Math.hypot(inSlot(ringDegree, ERROR_DEVIATION), encodingNoise(ringDegree));
}

/** The rounding of the second polynomial is multiplied by the secret, two thirds of whose coefficients are ±1. */
export function rescaleNoise(ringDegree: number): number {
  return inSlot(ringDegree, ROUNDING * Math.sqrt(1 + (2 * ringDegree) / 3));
}

/**
 * For SEAL's digits, which lie in [0, q). The native engine centres its digits, which halves the first part, and leaves
 * room for the two keys that it adds up for a pair. SEAL takes single digits whatever the form, so the worse one counts.
 */
export function keySwitchNoise(parameters: Parameters, decomposition: Decomposition): number {
  const { ringDegree } = parameters;
  const single = digitSize(parameters, { level: decomposition.level });
  const digits = Math.max(single, decomposition.digits ? digitSize(parameters, decomposition) : 0) / Math.sqrt(3);
  return Math.hypot(inSlot(ringDegree, ERROR_DEVIATION * Math.sqrt(ringDegree) * digits), rescaleNoise(ringDegree));
}
