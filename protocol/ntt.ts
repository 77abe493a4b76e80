/**
 * SEAL's number-theoretic transform. Place i of a row holds the polynomial's value at ζ^(2·reverse(i) + 1), where ζ is the
 * least primitive 2N-th root of unity. So a polynomial in X^(N/n) has the same value in each run of N/n places.
 */
import { memoize } from '../common/memoize.js';
import { multiplyModulo, powerModulo } from './modular.js';

export function reverseBits(index: number, count: number): number {
  let reversed = 0;
  for (let bit = 1; bit < count; bit *= 2) reversed = 2 * reversed + Number((index & bit) !== 0);
  return reversed;
}

/** In bit-reversed order. */
const rootPowers = memoize(
  ({ ringDegree, prime }: { ringDegree: number; prime: number }) => {
    let root = 1;
    for (let base = 2; powerModulo(root, ringDegree, prime) !== prime - 1; base++) {
      root = powerModulo(base, (prime - 1) / (2 * ringDegree), prime);
    }
    const square = multiplyModulo(root, root, prime);
    for (let count = 0, other = root; count < ringDegree; count++, other = multiplyModulo(other, square, prime)) {
      root = Math.min(root, other);
    }
    const powers = new Float64Array(ringDegree);
    for (let count = 0, power = 1; count < ringDegree; count++, power = multiplyModulo(power, root, prime)) {
      powers[reverseBits(count, ringDegree)] = power;
    }
    return powers;
  },
  ({ ringDegree, prime }) => `${ringDegree} ${prime}`,
);

/** The row of the polynomial in X^(N/n) that has these n integer coefficients. */
export function forwardNtt(coefficients: Float64Array, ringDegree: number, prime: number): Float64Array {
  const roots = rootPowers({ ringDegree, prime });
  const values = coefficients.map((value) => (value >= 0 && value < prime ? value : ((value % prime) + prime) % prime));
  for (let groups = 1, gap = values.length / 2; gap >= 1; groups *= 2, gap /= 2) {
    for (let group = 0; group < groups; group++) {
      for (let at = 2 * group * gap; at < (2 * group + 1) * gap; at++) {
        const turned = multiplyModulo(values[at + gap], roots[groups + group], prime);
        const total = values[at] + turned;
        const difference = values[at] - turned;
        values[at] = total - prime * Number(total >= prime);
        values[at + gap] = difference + prime * Number(difference < 0);
      }
    }
  }
  const run = ringDegree / values.length;
  if (run === 1) return values;
  const row = new Float64Array(ringDegree);
  for (const [at, value] of values.entries()) row.fill(value, at * run, (at + 1) * run);
  return row;
}
