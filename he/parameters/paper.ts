/**
 * The paper's parameters: a scale of 2^33, and a 33-bit prime for every multiplication. It gives only the totals, 21,
 * 19 or 17 "levels" in 740, 680 or 600 bits. They add up if a level is a prime of the chain, so that there is one
 * rescale fewer, and the base and special primes share what the others leave.
 */
import { range, sum } from '../../common/arrays.js';
import { stageDepth } from '../circuit/circuit.js';
import type { Chain, NoiseModel } from './chain.js';

const SCALE_BITS = 33;

/** Smallest first. */
const PAPER_PARAMETERS = [
  { rescales: 16, ringDegree: 16384, modulusBits: 600 },
  { rescales: 18, ringDegree: 16384, modulusBits: 680 },
  { rescales: 20, ringDegree: 32768, modulusBits: 740 },
] as const;

export const PAPER_RING_DEGREES = [...new Set(PAPER_PARAMETERS.map(({ ringDegree }) => ringDegree))];

/** The smallest of the paper's chains that is deep enough, if it has this ring. Its primes are powers of two. */
export function paperChain(noiseModel: NoiseModel, ringDegree: number): Chain | undefined {
  const depths = noiseModel.stages.map(stageDepth);
  const chosen = PAPER_PARAMETERS.find(({ rescales }) => rescales >= sum(depths));
  if (chosen?.ringDegree !== ringDegree) return undefined;
  const scale = 2 ** SCALE_BITS;
  const outer = 2 ** ((chosen.modulusBits - chosen.rescales * SCALE_BITS) / 2);
  return {
    parameters: { ringDegree, primes: [outer, ...range(chosen.rescales).map(() => scale)], specialPrime: outer },
    inputScale: scale,
    stages: noiseModel.stages.map(({ kind }, index) => ({
      drops: depths[index],
      ...(kind === 'linear' && depths[index] > 0 && { scale }),
      ...(depths[index] === 2 && { maskScale: scale }),
    })),
  };
}
