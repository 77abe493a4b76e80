/** What a circuit costs under a chain, and which digits make its key switches cheapest. */

import { sum } from '../../common/arrays.js';
import { memoize, memoizeWeakly } from '../../common/memoize.js';
import { primeBits as bitsOf, type Parameters } from '../../protocol/parameters.js';
import { orbitCount } from '../../protocol/seal/short-request.js';
import { MAX_RESPONSE_BITS } from '../../protocol/seal/short-response.js';
import { type Circuit, keySteps, type Plain } from '../circuit/circuit.js';
import { DIGIT_FORMS, digitCount, keyLevelFor, needKeys, specialCount } from '../circuit/decomposition.js';
import { plaintextKeeper } from '../cost/kept.js';
import { kernelWork, REFERENCE_RATES, secondsOf } from '../cost/kernel-time.js';
import { MAX_WEIGHT, type MatrixLoad, matrixWork } from '../cost/matrix-work.js';
import { addFigures, matrixLoader, NO_WORK, workloadOf } from '../cost/workload.js';
import { type Chain, type NoiseModel, noiseModelOf, type StageScales, stageScales } from './chain.js';
import type { KeyBudget } from './key-budget.js';
import { budgetApplies, keySurcharge } from './key-budget.js';
import { keySwitchError, logitError } from './logit-error.js';

/** What a byte costs to encrypt, and to send either way. A byte of a key is shared among many requests. */
const ENCRYPTED_BYTE_SECONDS = 20e-9;
const SENT_BYTE_SECONDS = 40e-9;
const KEY_BYTE_SECONDS = 2e-9;

/** The share of the allowed error that a stage's wider digits may cause. */
const DIGIT_ERROR = 1 / 8;

/** Below this level, pairs save nothing. */
const FEWEST_PRIMES = 3;

/** Wider digits need a key of their own in memory, which a smaller saving does not repay. */
const LEAST_SAVING = 0.03;

/** More than a chain has primes. */
const SHAPE_BASE = 128;

export interface Priced {
  chain: Chain;
  /** The estimated standard deviation of a logit's error. */
  error: number;
  /** For one pass, at the reference rates, with its request and a share of the keys. Infinite if an engine could not run it. */
  seconds: number;
  /** The part of that which is charged for keys beyond the budget. */
  surcharge: number;
  keyBytes: number;
}

/** Sums up a circuit once, so that each of many chains is priced quickly. */
class Pricer {
  private readonly noiseModel: NoiseModel;
  private readonly totals: ReturnType<typeof stageTotals>;

  constructor(private readonly circuit: Circuit) {
    this.noiseModel = noiseModelOf(circuit);
    this.totals = stageTotals(circuit);
  }

  price(chain: Chain, keyBudget: KeyBudget): Priced {
    const { parameters } = chain;
    const { ringDegree } = parameters;
    const scales = stageScales(this.noiseModel, chain);
    const keyLevels = new Map<number, number>();
    for (const [stage, { keys }] of this.totals.entries())
      needKeys(keyLevels, keys, keyLevelFor(parameters, scales[stage]));
    const bytesAt = keyBytesOf(parameters);
    const keyBytes = sum([...keyLevels.values()].map((level) => bytesAt[level]));
    const surcharge = keySurcharge(keyBudget, ringDegree, keyBytes);
    const seconds = sum(scales.map((own, stage) => this.stageSeconds(parameters, stage, own)));
    return {
      chain,
      error: logitError(this.noiseModel, chain, scales),
      seconds: seconds + this.messageSeconds(chain, scales) + keyBytes * KEY_BYTE_SECONDS + surcharge,
      surcharge,
      keyBytes,
    };
  }

  /** With the cheapest digits that each stage's scale has room for, whichever `chain` had. */
  withBestDigits(chain: Chain, maxError: number, keyBudget: KeyBudget): Priced {
    const { parameters } = chain;
    const plain = { ...chain, stages: chain.stages.map(({ digits: _, ...stage }) => stage) };
    const keyLevels = new Map<number, number>();
    const bytesAt = keyBytesOf(parameters);
    const stages = stageScales(this.noiseModel, plain).map((scales, stage) => {
      const { keys } = this.totals[stage];
      if (keys.length === 0 || scales.level < FEWEST_PRIMES) return plain.stages[stage];
      const costOf = (own: StageScales) => {
        const bytes = bytesAt[keyLevelFor(parameters, own)];
        let more = 0;
        for (const key of keys) more += Math.max(0, bytes - bytesAt[keyLevels.get(key) ?? 0]);
        return this.stageSeconds(parameters, stage, own) + more * KEY_BYTE_SECONDS;
      };
      let best = { scales, cost: (1 - LEAST_SAVING) * costOf(scales) };
      for (const digits of DIGIT_FORMS) {
        const wider = { ...scales, digits };
        if (digits === 'spare' && scales.level === parameters.primes.length) continue;
        if (keySwitchError(this.noiseModel.stages[stage], parameters, wider) > DIGIT_ERROR * maxError) continue;
        const cost = costOf(wider);
        if (cost < best.cost) best = { scales: wider, cost };
      }
      needKeys(keyLevels, keys, keyLevelFor(parameters, best.scales));
      const { digits } = best.scales;
      return { ...plain.stages[stage], ...(digits && { digits }) };
    });
    const wide = this.price({ ...chain, stages }, keyBudget);
    // Larger keys may have passed the budget.
    const mayLose = wide.error > maxError || (wide.surcharge > 0 && budgetApplies(keyBudget, parameters.ringDegree));
    if (!mayLose) return wide;
    const narrow = this.price(plain, keyBudget);
    return wide.seconds < narrow.seconds && wide.error <= maxError ? wide : narrow;
  }

  private messageSeconds({ parameters, responseBits }: Chain, scales: StageScales[]): number {
    if (responseBits && responseBits > MAX_RESPONSE_BITS) return Number.POSITIVE_INFINITY;
    const { ringDegree, primes } = parameters;
    const { ciphertexts, trace } = this.circuit.packing;
    const residueBytes = (ciphertexts * sum(primes.map(bitsOf))) / 8;
    const encrypting = residueBytes * ringDegree * ENCRYPTED_BYTE_SECONDS;
    const { level, drops } = scales[scales.length - 1];
    const requestBytes = residueBytes * (trace ? orbitCount(trace) : ringDegree);
    const responseBytes = (ringDegree * (responseBits ?? 2 * sum(primes.slice(0, level - drops).map(bitsOf)))) / 8;
    return encrypting + (requestBytes + responseBytes) * SENT_BYTE_SECONDS;
  }

  private stageSeconds(parameters: Parameters, stage: number, scales: StageScales): number {
    const { workload, matrices, largestWeight, known } = this.totals[stage];
    const { product, input, smallestInput, mask } = scales;
    const scale = product / (input * mask);
    // A shortcut's integer factor can leave its scale at half the other input's.
    if ((smallestInput < input ? 2 : 1) * largestWeight * scale >= MAX_WEIGHT) return Number.POSITIVE_INFINITY;
    const products = matrices(scale);
    const priced = () => secondsOf(kernelWork(workload, parameters, scales, products), REFERENCE_RATES);
    if (products.length > 0) return priced();
    // Without scalar weights, the sizes of the primes do not matter.
    const counts = [scales.drops, digitCount(parameters, scales), scales.digits ? specialCount(scales) : 0];
    const shape = counts.reduce((code, count) => code * SHAPE_BASE + count, scales.level);
    const seconds = known.get(shape) ?? priced();
    known.set(shape, seconds);
    return seconds;
  }
}

export const pricerOf = memoizeWeakly((circuit: Circuit) => new Pricer(circuit));

/** The bytes of a key at each level. */
const keyBytesOf = memoizeWeakly(({ ringDegree, primes, specialPrime }: Parameters) => {
  let bits = bitsOf(specialPrime);
  const bytes = primes.map((prime, at) => {
    bits += bitsOf(prime);
    return ((at + 1) * bits * ringDegree) / 8;
  });
  return [0, ...bytes];
});

function stageTotals({ stages, steps }: Circuit) {
  const { keeps } = plaintextKeeper<Plain>();
  const loadOf = matrixLoader();
  const totals = stages.map(() => ({
    workload: NO_WORK,
    loads: new Map<MatrixLoad, number>(),
    keys: new Set<number>(),
  }));
  for (const step of steps) {
    const total = totals[step.stage];
    total.workload = addFigures(
      total.workload,
      workloadOf(step, (plain) => typeof plain === 'number', keeps),
    );
    for (const key of keySteps(step)) total.keys.add(key);
    const load = loadOf(step);
    if (load) total.loads.set(load, (total.loads.get(load) ?? 0) + 1);
  }
  return totals.map(({ workload, loads, keys }) => ({
    workload,
    keys: [...keys],
    known: new Map<number, number>(),
    largestWeight: Math.max(0, ...[...loads.keys()].flatMap(({ sizes }) => sizes.columns)),
    matrices: memoize(
      (scale: number) => [...loads].map(([load, times]) => ({ ...matrixWork(load, scale), times })),
      (scale) => Math.round(8 * Math.log2(scale)),
    ),
  }));
}
