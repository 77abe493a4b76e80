/**
 * A short request. The server begins with a trace: it adds each input ciphertext to its rotations by every multiple of a
 * period, and with `conjugate` to its conjugate too. Those maps only permute the places of an NTT row, so the trace
 * depends on the first polynomial only through its sum over each orbit of places. The client sends those sums, and the
 * server puts each in one place of its orbit, with zeros in the others. The trace is then exactly that of the whole
 * ciphertext. Both steps are public, and cost no security.
 *
 * For a period p, an orbit is a run of N/2p places. The conjugation joins it with its mirror image at the row's other end:
 *
 *   row     | a a | b b | b b | a a |        N = 8, p = 2, with `conjugate`
 *   sent      Σa    Σb
 *   spread  | Σa 0 | Σb 0 | 0 0 | 0 0 |
 */
import { memoizeWeakly } from '../../common/memoize.js';
import type { Trace } from '../packing.js';
import { rowValues, unpackInto, wordsOf } from './rows.js';

/** The residues that are sent for each prime. */
export function orbitCount({ period, conjugate }: Trace): number {
  return conjugate ? period : 2 * period;
}

/** From a row of words, the words of its sums. */
export function sumOrbits(row: Uint8Array, prime: number, trace: Trace): Uint8Array {
  const values = rowValues(row);
  const sums = new Float64Array(orbitCount(trace));
  const runBits = Math.log2(values.length / (2 * trace.period));
  for (let place = 0; place < values.length; place++) {
    const run = place >> runBits;
    const orbit = run < sums.length ? run : 2 * trace.period - 1 - run;
    const total = sums[orbit] + values[place];
    sums[orbit] = total - prime * Number(total >= prime);
  }
  return wordsOf([sums]);
}

/** Fresh memory is slow to touch, so each trace has its rows once. Their zeros are never written. */
const rowsFor = memoizeWeakly((_: Trace): Int32Array[] => []);

/**
 * From the packed sums for each prime, rows of words that have them. They are good until the next call. Whoever reads them
 * checks that they are below their primes.
 */
export function spreadOrbits(packed: Uint8Array[], ringDegree: number, trace: Trace): Uint8Array[] {
  const rows = rowsFor(trace);
  return packed.map((sums, at) => {
    if (rows[at]?.length !== 2 * ringDegree) rows[at] = new Int32Array(2 * ringDegree);
    unpackInto(sums, orbitCount(trace), rows[at], ringDegree / (2 * trace.period));
    return new Uint8Array(rows[at].buffer);
  });
}
