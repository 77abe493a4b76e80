/**
 * How the native engine runs a linear operation. The choices are made here alone: the addon is told them with each
 * operation, and the count engine predicts memory from them.
 */

import { range } from '../../common/arrays.js';
import { outputCount, rotatedInputs } from '../circuit/circuit.js';
import type { LinearOperation } from '../circuit/program.js';

/** With no more terms, dots and outputs than this, there are too few inputs to share out among threads. */
const SMALL_OPERATION = 200;

const MANY_DIGIT_ROWS = 1024;

export interface LinearSchedule {
  /** Whether threads take a prime each. Otherwise they share out the inputs, one prime after another. */
  byPrime: boolean;
  /** For each dot, the one rotated input that it reads, if all dots are such. Their rotations then stay in the cache. */
  owners: Int32Array | undefined;
}

export function scheduleOf(
  operation: Pick<LinearOperation, 'inputs' | 'terms' | 'dots' | 'matrix' | 'level'>,
  threads: number,
): LinearSchedule {
  const { inputs, terms, dots, level } = operation;
  const small = terms.length + dots.length + outputCount(operation) <= SMALL_OPERATION;
  return { byPrime: small && Math.min(threads, inputs.length) <= level + 1, owners: ownersOf(operation) };
}

function ownersOf({ terms, dots }: Pick<LinearOperation, 'terms' | 'dots'>): Int32Array | undefined {
  const rotated = rotatedInputs({ terms });
  if (rotated.size === 0 || dots.length === 0) return undefined;
  const owners = Int32Array.from(dots, (dot) => terms[dot.terms[0]].input);
  for (const [at, dot] of dots.entries()) {
    for (const term of dot.terms) {
      const { input } = terms[term];
      if (input === owners[at] || !rotated.has(input)) continue;
      if (rotated.has(owners[at])) return undefined;
      owners[at] = input;
    }
  }
  return owners;
}

/** Whether an operation's digits take so much memory that they should replace the inputs that it spends. */
export function overwritesInputs(operation: LinearOperation): boolean {
  return rotatedInputs(operation).size * operation.level >= MANY_DIGIT_ROWS;
}

/** The indices of the inputs that no later operation reads. */
export function spentInputs({ inputs, releases }: LinearOperation): number[] {
  if (!releases) return [];
  const released = new Set(releases);
  return range(inputs.length).filter((at) => released.has(inputs[at]));
}
