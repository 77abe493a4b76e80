/**
 * A short response. The mean of a result's periods, p slots each, is the part of its polynomial that lies in X^(N/2p). So
 * the server pools nothing by rotations: it sends those 2p coefficients of c0, and the client takes the mean. Without the
 * other coefficients of c0, nothing else can be decrypted.
 *
 * Those coefficients and all of c1 are switched from the result's modulus Q to 2^bits: x becomes x·2^bits/Q, rounded. The
 * client switches them back to some of the chain's primes, and SEAL decrypts. Both steps are public.
 *
 *   response   2p coefficients of c0 · N of c1, packed at `bits` bits each
 */
import { product } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { multiplyModulo, powerModulo } from '../modular.js';
import { forwardNtt } from '../ntt.js';
import { packRows, rowBytes, rowValues, unpackRow, wordsOf } from './rows.js';

/** x/Q is found in doubles, which leaves this many bits exact. */
export const MAX_RESPONSE_BITS = 48;

/** The client's modulus is this many bits wider than the response's where it can be, so that its rounding adds nothing. */
const LIFT_MARGIN_BITS = 3;

export interface ShortResponse {
  ringDegree: number;
  period: number;
  bits: number;
}

export function shortResponseBytes({ ringDegree, period, bits }: ShortResponse): number {
  return rowBytes(2 * period + ringDegree, bits);
}

/** The product of `factors`, modulo `modulus`. */
function productModulo(factors: number[], modulus: number): number {
  return factors.reduce((total, factor) => multiplyModulo(total, factor % modulus, modulus), 1);
}

/**
 * `rows` are the coefficients of c0 modulo each of `primes`, and then those of c1. `noise` has 2p integers, which are added
 * to the message's.
 */
export function writeShortResponse(
  { ringDegree, period, bits }: ShortResponse,
  primes: number[],
  rows: Float64Array[],
  noise: Float64Array,
): Uint8Array {
  const kept = 2 * period;
  const modulus = product(primes);
  const values = new Float64Array(kept + ringDegree);
  values.set(noise.map((value) => value / modulus));
  // By the Chinese remainder theorem, x/Q is the sum of (x·(Q/q)⁻¹ mod q)/q over the primes q, but for an integer.
  for (const [at, prime] of primes.entries()) {
    const inverse = powerModulo(productModulo(primes.toSpliced(at, 1), prime), prime - 2, prime);
    const sparse = noise.map((_, index) => rows[at][(index * ringDegree) / kept]);
    addFractions(values.subarray(0, kept), sparse, inverse, prime);
    addFractions(values.subarray(kept), rows[primes.length + at], inverse, prime);
  }
  const size = 2 ** bits;
  for (let index = 0; index < values.length; index++) {
    const rounded = Math.floor(values[index] * size + 0.5);
    values[index] = rounded - size * Math.floor(rounded / size);
  }
  return packRows([{ row: wordsOf([values]), bits }]);
}

/** Each total stays below 1, where a double has all its bits for the fraction. */
function addFractions(totals: Float64Array, residues: Float64Array, factor: number, prime: number): void {
  for (let index = 0; index < totals.length; index++) {
    const total = totals[index] + multiplyModulo(residues[index], factor, prime) / prime;
    totals[index] = total - Math.floor(total);
  }
}

/**
 * The NTT rows of both polynomials, for as many of the first of the chain's `primes` as are needed. Any bytes of the right
 * length are a ciphertext: what is wrong with them shows when it is decrypted.
 */
export function readShortResponse(form: ShortResponse, chain: number[], record: Uint8Array): Float64Array[] {
  const { ringDegree, period, bits } = form;
  const expected = shortResponseBytes(form);
  if (record.length !== expected) {
    throw new InputError(`the result ciphertext: expected ${expected} bytes, got ${record.length}`);
  }
  const size = 2 ** bits;
  const primes = chain.filter((_, at) => product(chain.slice(0, at)) < size * 2 ** LIFT_MARGIN_BITS);
  // y·Q/2^bits, rounded, is (y·Q − r)/2^bits for the centred remainder r. Modulo a prime of Q, that is −r/2^bits.
  const factor = productModulo(primes, size);
  const negated = rowValues(unpackRow(record, 2 * period + ringDegree)).map((value) => {
    const remainder = multiplyModulo(value, factor, size);
    return (remainder > size / 2 ? size : 0) - remainder;
  });
  return [negated.subarray(0, 2 * period), negated.subarray(2 * period)].flatMap((polynomial) =>
    primes.map((prime) => {
      const inverse = powerModulo((prime + 1) / 2, bits, prime);
      const residues = polynomial.map((value) =>
        multiplyModulo(value - prime * Math.floor(value / prime), inverse, prime),
      );
      return forwardNtt(residues, ringDegree, prime);
    }),
  );
}
