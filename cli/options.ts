/** Options that mean the same in every command. */
import { InputError } from '../common/errors.js';

export const modelOption = {
  type: 'string',
  demandOption: true,
  requiresArg: true,
  describe: 'Model file, or "falls" for the one in the package',
} as const;

export const forceOption = { type: 'boolean', default: false, describe: 'Replace files that exist' } as const;

export const textOption = (describe: string) => ({ type: 'string', requiresArg: true, describe }) as const;

/** A numeric option that refuses anything but a number from `min` to `max`. */
export function numberOption(name: string, describe: string, limits: { min: number; max?: number; whole?: boolean }) {
  const { min, max = Number.MAX_SAFE_INTEGER, whole = false } = limits;
  const coerce = (given: string | number): number => {
    const value = given === '' ? Number.NaN : Number(given);
    if (value >= min && value <= max && (!whole || Number.isInteger(value))) return value;
    const bounds = limits.max === undefined ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new InputError(`--${name}: expected a ${whole ? 'whole ' : ''}number ${bounds}, got ${given}`);
  };
  return { type: 'string', requiresArg: true, describe, coerce } as const;
}

/** A whole number of at least 1. */
export function countOption(name: string, describe: string) {
  return numberOption(name, describe, { min: 1, whole: true });
}
