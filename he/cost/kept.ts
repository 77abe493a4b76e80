/** What the native engine works out before the first request, and keeps. The count engine follows the same rules. */

import { memoize } from '../../common/memoize.js';
import { keySteps } from '../circuit/circuit.js';
import { keyLevelFor, needKeys } from '../circuit/decomposition.js';
import { type LinearOperation, type Plaintext, type Program, plaintextsOf, specialRows } from '../circuit/program.js';

/** Encoded plaintexts, a row each. */
const KEPT_PLAINTEXTS = 2048;

/** Plaintexts in evaluation form, a row for each prime. */
const KEPT_EVALUATION_BYTES = 100e6;

/** Keeps the first plaintexts that it is asked about. */
export function plaintextKeeper<Key>(): { kept: Set<Key>; keeps: (plaintext: Key) => boolean } {
  const kept = new Set<Key>();
  const keeps = (plaintext: Key) => {
    if (kept.size < KEPT_PLAINTEXTS) kept.add(plaintext);
    return kept.has(plaintext);
  };
  return { kept, keeps };
}

/** For each key's step: the level at which it is kept for digits of two primes (true), and for those of one. */
export function keyForms({ operations, parameters }: Program): (step: number) => Map<boolean, number> {
  const forms = memoize((_step: number) => new Map<boolean, number>());
  for (const operation of operations) {
    const [pairs, level] = [Boolean(operation.digits), keyLevelFor(parameters, operation)];
    for (const step of keySteps(operation)) needKeys(forms(step), [pairs], level);
  }
  return forms;
}

/** The operations whose dots find their plaintexts in evaluation form, and the rows that this takes. */
export function keptEvaluations({ operations, parameters }: Program): {
  operations: Set<LinearOperation>;
  rows: number;
} {
  const chosen = new Set<LinearOperation>();
  const evaluated = new Set<Plaintext>();
  const { keeps } = plaintextKeeper<Plaintext>();
  const vectors = (plaintexts: Plaintext[]) => plaintexts.filter(({ values }) => typeof values !== 'number');
  let rows = 0;
  for (const operation of operations) {
    vectors(plaintextsOf(operation)).forEach(keeps);
    if (operation.kind !== 'linear') continue;
    const own = vectors(operation.plaintexts);
    if (own.length === 0 || !own.every(keeps)) continue;
    const fresh = own.filter((plaintext) => !evaluated.has(plaintext));
    const more = fresh.length * (operation.level + specialRows(operation));
    if (8 * parameters.ringDegree * (rows + more) > KEPT_EVALUATION_BYTES) continue;
    rows += more;
    chosen.add(operation);
    for (const plaintext of fresh) evaluated.add(plaintext);
  }
  return { operations: chosen, rows };
}
