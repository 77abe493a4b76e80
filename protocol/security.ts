/**
 * The largest moduli for a ternary secret and classical attacks, by "Security Guidelines for Implementing Homomorphic
 * Encryption" (Bossuat et al., 2024), table 5.2.
 */

export const SECURITY_LEVELS = [128, 192, 256] as const;
export type SecurityLevel = (typeof SECURITY_LEVELS)[number];

/** For each ring degree, in bits with the special prime. */
type Limits = Record<number, Record<SecurityLevel, number>>;

const GUIDELINES_2024: Limits = {
  4096: { 128: 106, 192: 73, 256: 56 },
  8192: { 128: 214, 192: 147, 256: 114 },
  16384: { 128: 430, 192: 297, 256: 230 },
  32768: { 128: 868, 192: 597, 256: 462 },
};

/** The HomomorphicEncryption.org standard, which version 1 of client.json was planned by. */
const STANDARD_2018: Limits = {
  4096: { 128: 109, 192: 75, 256: 58 },
  8192: { 128: 218, 192: 152, 256: 118 },
  16384: { 128: 438, 192: 305, 256: 237 },
  32768: { 128: 881, 192: 611, 256: 476 },
};

export const RING_DEGREES: readonly number[] = Object.keys(GUIDELINES_2024).map(Number);

export function maxModulusBits(ringDegree: number, security: SecurityLevel): number {
  return GUIDELINES_2024[ringDegree][security];
}

function levelMet(limits: Limits, ringDegree: number, modulusBits: number): SecurityLevel | undefined {
  return SECURITY_LEVELS.findLast((level) => modulusBits <= limits[ringDegree][level]);
}

/** The table has security growing about as the modulus to the power −1.1 does, and the exponent here errs downwards. */
function estimateBelow(level: SecurityLevel, ringDegree: number, modulusBits: number): number {
  return Math.floor(level * (maxModulusBits(ringDegree, level) / modulusBits) ** 1.15);
}

/** The highest level that a modulus meets. Below 128 bits the guidelines say nothing, and this is an estimate. */
export function securityOf(ringDegree: number, modulusBits: number): number {
  return levelMet(GUIDELINES_2024, ringDegree, modulusBits) ?? estimateBelow(128, ringDegree, modulusBits);
}

/** For a modulus that meets a level by the standard of 2018 alone: that level, and a note that says so. */
export function securityBy2018(
  ringDegree: number,
  modulusBits: number,
): { securityBits: SecurityLevel; note: string } | undefined {
  const level = levelMet(STANDARD_2018, ringDegree, modulusBits);
  if (level === undefined || modulusBits <= maxModulusBits(ringDegree, level)) return undefined;
  const note =
    `this model's modulus, ${modulusBits} bits at N = ${ringDegree}, gives ${level}-bit security by the standard of 2018. ` +
    `The guidelines of 2024 allow ${maxModulusBits(ringDegree, level)} bits, and by them it gives about ` +
    `${estimateBelow(level, ringDegree, modulusBits)} (estimated). The model's owner can compile it again to meet them`;
  return { securityBits: level, note };
}

/** What every output about parameters below 128-bit security says. */
export function insecurityWarning(securityBits: number): string | undefined {
  return securityBits < SECURITY_LEVELS[0]
    ? `INSECURE: these parameters give about ${securityBits}-bit security (estimated), below the standard 128`
    : undefined;
}
