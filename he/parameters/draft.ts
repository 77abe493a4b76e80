/**
 * Drafts a chain, with powers of two for primes. Every source of error is given the bits that bring it down to one
 * common size. Primes are then cut from the accumulated scale in pieces of up to 50 bits, whichever multiplications
 * the bits came from: time grows with the number of primes, and hardly with their size.
 */
import { range, sum } from '../../common/arrays.js';
import { MIN_PRIME_BITS } from '../../protocol/parameters.js';
import { INPUT_STAGE, stageDepth } from '../circuit/circuit.js';
import { encodingNoise, freshNoise, keySwitchNoise, ROUNDING, rescaleNoise } from '../circuit/noise.js';
import type { Chain, NoiseModel } from './chain.js';

/** A plaintext's coefficients must stay below 2^100, whatever its scale. */
const MAX_SCALE_BITS = 96;

/** Floors for layers whose errors hardly seem to matter, in case the batch norms misdescribe the real values. */
const MIN_WEIGHT_BITS = 12;
const MIN_PLAINTEXT_BITS = 15;
const MIN_SCALE_BITS = 20;

export interface DraftOptions {
  ringDegree: number;
  /** The standard deviation that each source may add to a logit. */
  errorPerSource: number;
  /** Of the largest prime in the chain, and of the special one. */
  primeBits: number;
  specialBits: number;
  /** Bits of scale that may be carried into a square, where they count twice, to save a prime. */
  carry: number;
  /** The final modulus over the final scale. */
  headroomBits: number;
  /** What the rounding of a short response may add to a logit. */
  responseError: number;
}

export function draftChain(noiseModel: NoiseModel, options: DraftOptions): Chain {
  const { ringDegree, errorPerSource, primeBits, specialBits, carry, headroomBits } = options;
  const { stages } = noiseModel;
  const bitsFor = (error: number, least: number) => Math.max(least, Math.log2(error / errorPerSource));
  const typicalPrimes = range(4).map(() => 2 ** (primeBits - 1));
  const keyNoise = keySwitchNoise({ ringDegree, primes: typicalPrimes, specialPrime: 2 ** specialBits }, { level: 4 });

  /** The least scale for the results of a stage: for their own noise, and for the key switches that read them. */
  const leastBits = (index: number, noise: number) => {
    let bits = bitsFor(noise, MIN_SCALE_BITS);
    for (const stage of stages.slice(index + 1)) {
      const forKeys = bitsFor((stage.gains.keySwitch ?? 0) * keyNoise, 0);
      bits = Math.max(bits, stage.kind === 'square' ? forKeys / 2 : forKeys);
      if (stageDepth(stage) > 0) break;
    }
    return bits;
  };

  const inputBits = leastBits(INPUT_STAGE, noiseModel.inputGain * freshNoise(ringDegree));
  const outputBits: number[] = [];
  const dropped: number[] = [];
  let postponed: number[] = [];
  const chainStages = stages.map((stage, index): Chain['stages'][number] => {
    const read = stage.sources.map((source) => (source === INPUT_STAGE ? inputBits : outputBits[source]));
    const input = Math.max(outputBits.at(-1) ?? inputBits, ...read);
    if (stage.lateRescale) {
      outputBits.push(input - sum(postponed));
      return { drops: postponed.length };
    }
    if (stage.kind === 'square' || stageDepth(stage) === 0) {
      outputBits.push(stage.kind === 'square' ? 2 * input : input);
      return { drops: 0 };
    }
    const { weights, plaintexts } = stage.gains;
    const after = stages.findIndex((later, at) => at > index && (later.lateRescale || stageDepth(later) > 0));
    const rescaling = stages[after]?.lateRescale ? after : index;
    const weightBits = weights === undefined ? 0 : bitsFor(weights * ROUNDING, MIN_WEIGHT_BITS);
    const maskBits = plaintexts === undefined ? 0 : bitsFor(plaintexts * encodingNoise(ringDegree), MIN_PLAINTEXT_BITS);
    const least = leastBits(rescaling, stages[rescaling].gains.output * rescaleNoise(ringDegree));
    const productBits = Math.max(least, input + weightBits + maskBits);
    const next = stages.slice(index + 1).find((later) => stageDepth(later) > 0);
    const primes = cutPrimes(productBits - least, primeBits, next?.kind === 'square' ? carry : primeBits - 1 - carry);
    dropped.push(...primes);
    postponed = rescaling === index ? [] : primes;
    outputBits.push(
      sum(postponed) +
        Math.min(
          MAX_SCALE_BITS,
          primes.reduce((bits, prime) => Math.max(least, bits - prime), productBits),
        ),
    );
    const both = weights !== undefined && plaintexts !== undefined;
    return {
      drops: primes.length - postponed.length,
      scale: 2 ** outputBits[index],
      ...(both && { maskScale: 2 ** maskBits }),
    };
  });
  const lastBits = outputBits.at(-1) ?? inputBits;
  const base = cutPrimes(lastBits + headroomBits, primeBits, 0);
  const primes = [...base, ...dropped.reverse()].map((bits) => 2 ** bits);
  const { responseGain } = noiseModel;
  const fractionBits = responseGain && Math.log2((responseGain * rescaleNoise(ringDegree)) / options.responseError);
  return {
    parameters: { ringDegree, primes, specialPrime: 2 ** specialBits },
    inputScale: 2 ** inputBits,
    ...(fractionBits && { responseBits: Math.ceil(sum(base) - lastBits + fractionBits) }),
    stages: chainStages,
  };
}

/** The fewest primes that take all of `bits` but at most `leftover`, in sizes as equal as can be. */
function cutPrimes(bits: number, largest: number, leftover: number): number[] {
  const count = Math.max(0, Math.ceil((bits - leftover) / largest));
  const total = Math.min(count * largest, Math.max(count * MIN_PRIME_BITS, Math.ceil(bits)));
  return range(count).map((index) => Math.floor((total + index) / count));
}
