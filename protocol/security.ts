/** The limits of the HomomorphicEncryption.org standard, for a ternary secret and classical attacks. */

export const SECURITY_LEVELS = [128, 192, 256] as const;
export type SecurityLevel = (typeof SECURITY_LEVELS)[number];

/** The largest modulus, in bits with the special prime, for each ring degree. */
const MAX_MODULUS_BITS: Record<number, Record<SecurityLevel, number>> = {
  4096: { 128: 109, 192: 75, 256: 58 },
  8192: { 128: 218, 192: 152, 256: 118 },
  16384: { 128: 438, 192: 305, 256: 237 },
  32768: { 128: 881, 192: 611, 256: 476 },
};

export const RING_DEGREES: readonly number[] = Object.keys(MAX_MODULUS_BITS).map(Number);

export function maxModulusBits(ringDegree: number, security: SecurityLevel): number {
  return MAX_MODULUS_BITS[ringDegree][security];
}

/**
 * The highest standard level that a modulus meets. Below 128 bits the standard says nothing, and this is an estimate:
 * its table has security growing about as the modulus to the power −1.1 does, and the exponent here errs downwards.
 */
export function securityOf(ringDegree: number, modulusBits: number): number {
  const met = SECURITY_LEVELS.findLast((level) => modulusBits <= maxModulusBits(ringDegree, level));
  return met ?? Math.floor(128 * (maxModulusBits(ringDegree, 128) / modulusBits) ** 1.15);
}

/** What every output about parameters below 128-bit security says. */
export function insecurityWarning(securityBits: number): string | undefined {
  return securityBits < SECURITY_LEVELS[0]
    ? `INSECURE: these parameters give about ${securityBits}-bit security (estimated), below the standard 128`
    : undefined;
}
