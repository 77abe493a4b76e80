/** The time of a workload: how often each kernel runs, times how long it takes. */
import { sum } from '../../common/arrays.js';
import { type Parameters, primeBits } from '../../protocol/parameters.js';
import { type Decomposition, digitCount, specialPrimes } from '../circuit/decomposition.js';
import { limbCost, type MatrixWork } from './matrix-work.js';
import type { Workload } from './workload.js';

/** In coefficients, except for calls. */
export interface KernelWork {
  /** Through an NTT, times the log of its size. */
  transforms: number;
  /** Modular products in dots and in inner products with keys. */
  products: number;
  /** The same with the weights of lanes, whose operands stay in the cache. */
  laneProducts: number;
  /** Read and written by the other passes over rows. */
  passes: number;
  /** 16-bit multiply-adds in matrix products. */
  multiplyAdds: number;
  /** Of plaintexts that are filled and encoded. */
  encodings: number;
  calls: number;
}

/** Seconds for one of each. */
export type Rates = KernelWork;

/**
 * Fitted to the layers of ten programs, on one core with AVX-512. Parameters are chosen by these on every machine, so that a model compiles to the
 * same plan everywhere. Predictions use this machine's own rates.
 */
export const REFERENCE_RATES: Readonly<Rates> = {
  transforms: 0.125e-9,
  products: 0.43e-9,
  laneProducts: 0.15e-9,
  passes: 0.41e-9,
  multiplyAdds: 0.009e-9,
  encodings: 10e-9,
  calls: 120e-6,
};

export function secondsOf(work: KernelWork, rates: Rates): number {
  return (
    work.transforms * rates.transforms +
    work.products * rates.products +
    work.laneProducts * rates.laneProducts +
    work.passes * rates.passes +
    work.multiplyAdds * rates.multiplyAdds +
    work.encodings * rates.encodings +
    work.calls * rates.calls
  );
}

export interface Placement extends Decomposition {
  drops: number;
}

/** What a row that is mixed into an NTT's input costs, beside a pass of its own. */
const MIX_PASSES = 0.5;

/** What a key's row costs an operation that first reads it from memory. It counts where few ciphertexts share a key. */
const KEY_PASSES = 2.5;

export function kernelWork(
  load: Workload,
  parameters: Parameters,
  placement: Placement,
  matrices: (MatrixWork & { times: number })[],
): KernelWork {
  const { ringDegree, primes } = parameters;
  const { level, drops } = placement;
  const special = specialPrimes(parameters, placement);
  const multiplyAdds = matrices.map(({ meanWeight, multiplications, extendedMultiplications, times }) => {
    const limbs = (some: number[]) => sum(some.map((prime) => limbCost(primeBits(prime), meanWeight)));
    return times * (multiplications * limbs(primes.slice(0, level)) + extendedMultiplications * limbs(special));
  });
  const extendedLevel = level + special.length;
  const extendedRows = load.outputs > 0 ? (special.length * load.extendedOutputs) / load.outputs : 0;
  const digitRows = digitCount(parameters, placement) * extendedLevel;
  const decompositions = load.decompositions + load.relinearisations;
  const modDowns = 2 * load.extendedOutputs - (drops > 0 ? 0 : load.lazyModDowns);
  const divided = drops > 0 ? 2 * load.outputs : modDowns;
  const transforms =
    decompositions * digitRows +
    divided * level +
    modDowns * special.length +
    (divided > 0 ? 0 : load.biases * level) +
    load.evaluatedPlaintexts * (level + extendedRows);
  const passes =
    2 * load.rot * extendedLevel +
    2 * KEY_PASSES * load.keys * digitRows +
    3 * load.cmult * level +
    (placement.digits ? MIX_PASSES * decompositions * digitRows : 0) +
    (level - drops) * (divided + MIX_PASSES * (modDowns * special.length + 2 * drops * load.outputs)) +
    2 * load.matrixOperands * (level + extendedRows) +
    (2 * load.biases + load.evaluatedPlaintexts) * level;
  const dotRows = load.dotEntries * level + load.extendedDotEntries * special.length;
  return {
    transforms: transforms * ringDegree * Math.log2(ringDegree),
    products: 2 * ((load.rot + load.relinearisations) * digitRows + dotRows) * ringDegree,
    passes: passes * ringDegree,
    laneProducts: 2 * (load.laneProducts * level + load.extendedLaneProducts * special.length) * ringDegree,
    multiplyAdds: 2 * sum(multiplyAdds) * ringDegree,
    encodings: load.encodings * ringDegree,
    calls: load.calls,
  };
}

/** Seconds for one residue on node-seal, measured on the same core as the reference rates. */
const SEAL_RATES = { transform: 30e-9, multiply: 10e-9, add: 1.5e-9, encode: 80e-9 };

/** node-seal does every operation by itself, and encodes each scalar as a whole plaintext. */
export function sealSeconds(load: Workload, ringDegree: number, { level, drops }: Placement): number {
  const { transform, multiply, add, encode } = SEAL_RATES;
  const keySwitch = (level + 1) * (level + 2) * transform + 2 * level * (level + 1) * multiply;
  const encodings = load.scalarProducts + load.laneProducts + load.evaluatedPlaintexts + load.biases + load.cmult;
  const perResidue =
    (load.rot + load.relinearisations) * keySwitch +
    (2 * load.pmult + 4 * load.cmult) * level * multiply +
    2 * load.add * level * add +
    encodings * (encode + level * transform) +
    2 * load.outputs * drops * level * (transform + multiply);
  return perResidue * ringDegree;
}
