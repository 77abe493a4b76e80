/** Chooses the fastest chain that is precise enough and fits the security limit. */
import { range, sum } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import { primeBits as bitsOf, MAX_PRIME_BITS, MIN_PRIME_BITS, modulusBits } from '../../../protocol/parameters.js';
import { kernelWork, MAX_ROW_WEIGHT, REFERENCE_RATES, secondsOf } from '../../engines/cost.js';
import { plaintextKeeper } from '../../engines/count.js';
import { addFigures, heaviestRow, NO_WORK, workloadOf } from '../../engines/workload.js';
import type { Circuit, Plain } from '../circuit.js';
import { type Chain, outlineOf, stageScales } from './chain.js';
import { logitError } from './noise.js';
import { sketchChain } from './sketch.js';

/** Smaller primes are slower, and tried only where larger ones do not fit: they let the special prime shrink. */
const PRIME_BITS = [MAX_PRIME_BITS, 44, 38, 32];

/** How far the special prime may be below the others. Only the inputs are rotated at a small scale, and pay for it. */
const SPECIAL_DEFICITS = [0, 4, 10, 14, 18, 23];
const CARRIES = [0, 3, 6, 10, 15, 25];

/** The error for each source goes from half the target down to 2^-8 of it, in these steps of bits. */
const ERROR_STEPS = range(29).map((step) => 1 + step / 4);

/** A chain may be this much slower than the fastest if it is more precise: real clips have heavy tails. */
const PRECISION_PREMIUM = 1.04;

export interface Priced {
  chain: Chain;
  /** The estimated standard deviation of a logit's error. */
  error: number;
  /** For one pass, at the reference rates. Infinite if an engine could not run it. */
  seconds: number;
}

export interface Requirements {
  ringDegree: number;
  maxModulusBits: number;
  maxError: number;
  logitLimit: number;
}

/** Sums up a circuit once, so that each of many chains is priced quickly. */
export function chainPricer(circuit: Circuit): (chain: Chain) => Priced {
  const outline = outlineOf(circuit);
  const { isNew } = plaintextKeeper<Plain>();
  const rowWeightOf = memoize(heaviestRow, ({ weights }) => weights);
  const totals = circuit.stages.map(() => ({ workload: NO_WORK, rowWeight: 0 }));
  for (const step of circuit.steps) {
    const total = totals[step.stage];
    total.workload = addFigures(
      total.workload,
      workloadOf(step, (plain) => typeof plain === 'number', isNew),
    );
    if (step.kind === 'linear' && step.matrix) total.rowWeight = Math.max(total.rowWeight, rowWeightOf(step.matrix));
  }
  return (chain) => {
    const scales = stageScales(outline, chain);
    const seconds = scales.map(({ level, drops, product, input, mask }, stage) => {
      // A shortcut's integer factor can leave its scale at half the other input's.
      const lifted = scales[stage].smallestInput < input ? 2 : 1;
      const rowWeight = (lifted * totals[stage].rowWeight * product) / (input * mask);
      if (rowWeight >= MAX_ROW_WEIGHT) return Number.POSITIVE_INFINITY;
      return secondsOf(
        kernelWork(totals[stage].workload, chain.parameters, { level, drops, rowWeight }),
        REFERENCE_RATES,
      );
    });
    return { chain, error: logitError(outline, chain, scales), seconds: sum(seconds) };
  };
}

/** The chain's primes are still powers of two. If none fits, returns the smallest modulus that would have done. */
export function chooseChain(circuit: Circuit, requirements: Requirements): Priced | { neededBits: number } {
  const { ringDegree, maxModulusBits, maxError, logitLimit } = requirements;
  const outline = outlineOf(circuit);
  const price = chainPricer(circuit);
  // A coefficient is 2/N times a sum over the slots, with signs as good as random, and must stay under half the modulus.
  const { classes, clips } = circuit.packing.output;
  const headroomBits = Math.max(2, Math.log2((4 * logitLimit * Math.sqrt(classes.length * clips.length)) / ringDegree));
  let neededBits = Number.POSITIVE_INFINITY;
  for (const primeBits of PRIME_BITS) {
    const fitting: Priced[] = [];
    for (const specialBits of new Set(
      SPECIAL_DEFICITS.map((deficit) => Math.max(MIN_PRIME_BITS, primeBits - deficit)),
    )) {
      for (const carry of CARRIES) {
        for (const step of ERROR_STEPS) {
          const errorPerSource = maxError / 2 ** step;
          const priced = price(
            sketchChain(outline, { ringDegree, errorPerSource, primeBits, specialBits, carry, headroomBits }),
          );
          const bits = modulusBits(priced.chain.parameters);
          if (!(priced.error <= maxError && Number.isFinite(priced.seconds))) continue;
          neededBits = Math.min(neededBits, bits);
          if (bits > maxModulusBits) break;
          fitting.push(priced);
        }
      }
    }
    if (fitting.length > 0) return price(widenBase(preferred(fitting).chain, maxModulusBits));
    if (neededBits > maxModulusBits + MAX_PRIME_BITS) break;
  }
  return { neededBits };
}

function preferred(candidates: Priced[]): Priced {
  const fastest = Math.min(...candidates.map(({ seconds }) => seconds));
  return candidates
    .filter(({ seconds }) => seconds <= PRECISION_PREMIUM * fastest)
    .reduce((best, other) => (other.error < best.error ? other : best));
}

/** Spare bits go to the first prime, so that a clip that overflows is less likely to wrap and can be pointed out. */
function widenBase(chain: Chain, maxModulusBits: number): Chain {
  const { primes, specialPrime } = chain.parameters;
  const widest = Math.min(MAX_PRIME_BITS, bitsOf(Math.max(specialPrime, ...primes)));
  const bits = Math.min(widest, bitsOf(primes[0]) + maxModulusBits - modulusBits(chain.parameters));
  return { ...chain, parameters: { ...chain.parameters, primes: primes.with(0, 2 ** bits) } };
}
