/** Miller and Rabin's test. With the first nine primes as bases, it is exact up to 3.8·10¹⁸ (OEIS A014233). */

const BASES = [2, 3, 5, 7, 11, 13, 17, 19, 23];

function power(base: bigint, exponent: bigint, modulus: bigint): bigint {
  let result = 1n;
  for (let square = base, rest = exponent; rest > 0n; square = (square * square) % modulus, rest >>= 1n) {
    if (rest & 1n) result = (result * square) % modulus;
  }
  return result;
}

/** `value` is a safe integer. */
export function isPrime(value: number): boolean {
  if (value < 2 || BASES.some((base) => value % base === 0)) return BASES.includes(value);
  const modulus = BigInt(value);
  let odd = modulus - 1n;
  let halvings = 0;
  for (; odd % 2n === 0n; odd /= 2n) halvings++;
  return BASES.every((base) => {
    let residue = power(BigInt(base), odd, modulus);
    if (residue === 1n) return true;
    for (let round = 0; round < halvings; round++, residue = (residue * residue) % modulus) {
      if (residue === modulus - 1n) return true;
    }
    return false;
  });
}
