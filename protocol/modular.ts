/** Exact arithmetic on residues below 2^50, held in doubles. */

const SPLITTER = 2 ** 27 + 1;

/** What the rounded `left·right` lacks of the true product (Dekker, 1971). */
function productError(left: number, right: number): number {
  const leftHigh = SPLITTER * left - (SPLITTER * left - left);
  const rightHigh = SPLITTER * right - (SPLITTER * right - right);
  const leftLow = left - leftHigh;
  const rightLow = right - rightHigh;
  return leftHigh * rightHigh - left * right + leftHigh * rightLow + leftLow * rightHigh + leftLow * rightLow;
}

/** Both factors and the result are in [0, modulus). */
export function multiplyModulo(left: number, right: number, modulus: number): number {
  const quotient = Math.floor((left * right) / modulus + 0.5);
  const rest = left * right - quotient * modulus + (productError(left, right) - productError(quotient, modulus));
  return rest - modulus * Math.floor(rest / modulus);
}

export function powerModulo(base: number, exponent: number, modulus: number): number {
  let result = 1;
  for (let square = base, rest = exponent; rest > 0; rest = Math.floor(rest / 2)) {
    if (rest % 2 === 1) result = multiplyModulo(result, square, modulus);
    square = multiplyModulo(square, square, modulus);
  }
  return result;
}

const BASES = [2, 3, 5, 7, 11, 13, 17, 19, 23];

/** Miller and Rabin's test. With the first nine primes as bases, it is exact up to 3.8·10¹⁸ (OEIS A014233). */
export function isPrime(value: number): boolean {
  if (value < 2 || BASES.some((base) => value % base === 0)) return BASES.includes(value);
  let odd = value - 1;
  let halvings = 0;
  for (; odd % 2 === 0; odd /= 2) halvings++;
  return BASES.every((base) => {
    let residue = powerModulo(base, odd, value);
    if (residue === 1) return true;
    for (let round = 0; round < halvings; round++, residue = multiplyModulo(residue, residue, value)) {
      if (residue === value - 1) return true;
    }
    return false;
  });
}
