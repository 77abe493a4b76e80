/** Chooses the fastest chain that is precise enough and fits the security limit. */

import { type Packing, resultPeriod } from '../../protocol/packing.js';
import { primeBits as bitsOf, MAX_PRIME_BITS, MIN_PRIME_BITS, modulusBits } from '../../protocol/parameters.js';
import type { Circuit } from '../circuit/circuit.js';
import { type Chain, noiseModelOf, stageScales } from './chain.js';
import { draftChain } from './draft.js';
import type { KeyBudget } from './key-budget.js';
import { logitError } from './logit-error.js';
import { type Priced, pricerOf } from './price.js';

/** Smaller primes are slower, and tried only where larger ones do not fit: they let the special prime shrink. */
const PRIME_BITS = [MAX_PRIME_BITS, 44, 38, 32];

/** How far the special prime may be below the others. Only the inputs are rotated at a small scale, and pay for it. */
const SPECIAL_DEFICITS = [0, 4, 10, 14, 18, 23];
const CARRIES = [0, 3, 6, 10, 15, 25];

/** The error for each source goes from half the target down to 2^-8 of it, in steps of a quarter bit. */
const ERROR_BITS = { first: 1, last: 8, step: 0.25 };

/** A chain may be this much slower than the fastest if it is more precise: real clips have heavy tails. */
const PRECISION_PREMIUM = 1.04;

/** The share of the allowed error that the rounding of a short response may take. Halving it adds a bit to each coefficient. */
const RESPONSE_ERROR = 0.35;

/** What `widenBase` may add to each coefficient of a short response. */
const SPARE_RESPONSE_BITS = 6;

export interface Requirements {
  ringDegree: number;
  maxModulusBits: number;
  maxError: number;
  logitLimit: number;
  keyBudget: KeyBudget;
  /** Whether no logits within the limit may wrap around the modulus, however they add up. */
  certain?: boolean;
}

/** The price of one ordinary chain, whatever its modulus. The best one's is seldom a quarter less. */
export function roughSeconds(circuit: Circuit, requirements: Requirements): number {
  const chain = draftChain(noiseModelOf(circuit), {
    ringDegree: requirements.ringDegree,
    errorPerSource: requirements.maxError / 8,
    primeBits: MAX_PRIME_BITS,
    specialBits: MAX_PRIME_BITS,
    carry: CARRIES[2],
    headroomBits: headroom(circuit.packing.output, requirements),
    responseError: RESPONSE_ERROR * requirements.maxError,
  });
  const { seconds, surcharge } = pricerOf(circuit).withBestDigits(chain, requirements.maxError, requirements.keyBudget);
  return Number.isFinite(seconds) ? seconds - surcharge : 0;
}

/** The chain's primes are still powers of two. If none fits, returns the smallest modulus that would have done. */
export function chooseChain(circuit: Circuit, requirements: Requirements): Priced | { neededBits: number } {
  const { ringDegree, maxModulusBits, maxError } = requirements;
  const noiseModel = noiseModelOf(circuit);
  const price = (chain: Chain) => pricerOf(circuit).withBestDigits(chain, maxError, requirements.keyBudget);
  const { output } = circuit.packing;
  const headroomBits = headroom(output, requirements);
  let neededBits = Number.POSITIVE_INFINITY;
  for (const primeBits of PRIME_BITS) {
    const fitting: Priced[] = [];
    let fastest = Number.POSITIVE_INFINITY;
    for (const specialBits of new Set(
      SPECIAL_DEFICITS.map((deficit) => Math.max(MIN_PRIME_BITS, primeBits - deficit)),
    )) {
      for (const carry of CARRIES) {
        for (let errorBits = ERROR_BITS.first; errorBits <= ERROR_BITS.last; errorBits += ERROR_BITS.step) {
          const errorPerSource = maxError / 2 ** errorBits;
          const chain = draftChain(noiseModel, {
            ringDegree,
            errorPerSource,
            primeBits,
            specialBits,
            carry,
            headroomBits,
            responseError: RESPONSE_ERROR * maxError,
          });
          if (!(logitError(noiseModel, chain, stageScales(noiseModel, chain)) <= maxError)) continue;
          const priced = price(chain);
          if (!Number.isFinite(priced.seconds)) continue;
          const bits = modulusBits(chain.parameters);
          neededBits = Math.min(neededBits, bits);
          if (bits > maxModulusBits || priced.seconds > PRECISION_PREMIUM * fastest) break;
          fastest = Math.min(fastest, priced.seconds);
          fitting.push(priced);
        }
      }
    }
    if (fitting.length > 0) {
      const best = shortestOfCheapest(
        fitting,
        PRECISION_PREMIUM,
        ({ seconds }) => seconds,
        ({ error }) => error,
      );
      const mayWrap = output.clips.length > 1 && !(output.folded && requirements.certain);
      const wider = mayWrap ? price(widenBase(best.chain, maxModulusBits)) : best;
      return wider.seconds <= PRECISION_PREMIUM * best.seconds ? wider : best;
    }
    if (neededBits > maxModulusBits + MAX_PRIME_BITS) break;
  }
  return { neededBits };
}

/**
 * The bits of the final modulus over the final scale. A coefficient is the mean of a period's slots, each times a cosine,
 * and must stay under half the modulus. The cosines are as good as random, unless no clip at all may wrap. Of a
 * folded result only the mean of the periods is read, and its other coefficients may wrap.
 */
function headroom(output: Packing['output'], { ringDegree, logitLimit, certain }: Requirements): number {
  const logits = output.classes.length * output.clips.length;
  const period = resultPeriod(output, ringDegree / 2);
  const size = (logitLimit * (certain ? logits : Math.sqrt(logits))) / period;
  const folding = output.folded ? Math.log2(ringDegree / 2 / period) : 0;
  return Math.max(2, Math.log2((certain ? 4 : 2) * size)) - folding;
}

/** Of those that cost at most `premium` times the least: the fewest rows, which make keys quickly, and then the least `tie`. */
export function shortestOfCheapest<Candidate extends Priced>(
  candidates: Candidate[],
  premium: number,
  cost: (candidate: Candidate) => number,
  tie = cost,
): Candidate {
  const least = Math.min(...candidates.map(cost));
  const rows = ({ chain: { parameters } }: Candidate) => parameters.ringDegree * parameters.primes.length;
  return candidates
    .filter((candidate) => cost(candidate) <= premium * least)
    .reduce((best, other) => ((rows(other) - rows(best) || tie(other) - tie(best)) < 0 ? other : best));
}

/** Spare bits go to the first prime, so that a clip that overflows is less likely to wrap and can be pointed out. */
function widenBase(chain: Chain, maxModulusBits: number): Chain {
  const { primes, specialPrime } = chain.parameters;
  const widest = Math.min(MAX_PRIME_BITS, bitsOf(Math.max(specialPrime, ...primes)));
  const { responseBits } = chain;
  const room = Math.min(widest - bitsOf(primes[0]), maxModulusBits - modulusBits(chain.parameters));
  const added = responseBits ? Math.min(room, SPARE_RESPONSE_BITS) : room;
  return {
    ...chain,
    parameters: { ...chain.parameters, primes: primes.with(0, primes[0] * 2 ** added) },
    ...(responseBits && { responseBits: responseBits + added }),
  };
}
