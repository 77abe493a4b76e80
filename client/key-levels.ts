/**
 * A key at level l takes l·(l + 1) rows, so SEAL makes a low one much faster with only that level's primes. But setting SEAL
 * up for those primes takes as long as many rows. This weighs the two. Work is counted in rows.
 */
import { range, sum } from '../common/arrays.js';
import { keyLevel, type WireFormat } from '../protocol/seal/records.js';

/** Measured on node-seal 6 at N = 8192 and 16384. */
const SETUP_ROWS_PER_PRIME = 65;

export const keyWork = (level: number) => level * (level + 1);
export const setupWork = (level: number) => SETUP_ROWS_PER_PRIME * (level + 1);

/** The level to make each key at, by its step. The top level is set up anyway, for the secret key. */
export function makingLevels(format: WireFormat): Map<number, number> {
  const { keySteps = [] } = format;
  const top = format.parameters.primes.length;
  const own = keySteps.map((step) => keyLevel(format, step));
  // For each level that is set up: the cheapest choice of levels below it, and the work for all keys up to it.
  const best = [{ levels: [0], work: 0 }];
  for (const level of range(top).map((index) => index + 1)) {
    const choices = best.map(({ levels, work }, below) => ({
      levels: [...levels, level],
      work: work + setupWork(level) + sum(own.map((at) => (at > below && at <= level ? keyWork(level) : 0))),
    }));
    best.push(choices.reduce((least, other) => (other.work < least.work ? other : least)));
  }
  return new Map(keySteps.map((step, at) => [step, best[top].levels.find((level) => level >= own[at]) ?? top]));
}
