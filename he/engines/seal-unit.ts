/** J = X^(N/2) as a SEAL plaintext. Its slots are ±i, and node-seal encodes only real ones. */
import type { SealContext } from '../../protocol/seal/context.js';
import type { PlainText } from '../../protocol/seal/library.js';

function power(base: bigint, exponent: bigint, prime: bigint): bigint {
  let result = 1n;
  for (let rest = exponent, square = base; rest > 0n; rest >>= 1n, square = (square * square) % prime) {
    if (rest & 1n) result = (result * square) % prime;
  }
  return result;
}

/** SEAL evaluates at the odd powers of the smallest primitive 2N-th root. This is X^(N/2) at the first of them. */
export function unitModulo(modulus: number, ringDegree: number): bigint {
  const [prime, degree] = [BigInt(modulus), BigInt(ringDegree)];
  let root = 1n;
  for (let base = 2n; power(root, degree, prime) !== prime - 1n; base++) {
    root = power(base, (prime - 1n) / (2n * degree), prime);
  }
  const square = (root * root) % prime;
  let smallest = root;
  for (let odd = 0; odd < ringDegree; odd++, root = (root * square) % prime) if (root < smallest) smallest = root;
  return power(smallest, degree / 2n, prime);
}

/** `units` has `unitModulo` for each prime of the level. J is that in the first half of a row, and its negative in the second. */
export function unitPlaintext(seal: SealContext, units: bigint[], sign: 1 | -1): PlainText {
  const { ringDegree, primes } = seal.parameters;
  const residues = new BigUint64Array(units.length * ringDegree);
  for (const [index, unit] of units.entries()) {
    const halves = [unit, BigInt(primes[index]) - unit];
    if (sign < 0) halves.reverse();
    for (const [half, value] of halves.entries()) {
      residues.fill(value, (index + half / 2) * ringDegree, (index + (half + 1) / 2) * ringDegree);
    }
  }
  return seal.plaintextFrom(residues);
}
