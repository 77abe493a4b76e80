/** Times the native kernels on this machine, for a few tenths of a second, so that predictions are its own. */

import { range } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import type { Addon } from '../../native/addon.js';
import { allPrimes, findPrimes } from '../../protocol/parameters.js';
import type { Linear } from '../circuit/circuit.js';
import { kernelWork, type Rates, REFERENCE_RATES, secondsOf } from '../cost/kernel-time.js';
import { matrixWork } from '../cost/matrix-work.js';
import { scheduleOf } from '../cost/schedule.js';
import { matrixLoader, workloadOf } from '../cost/workload.js';
import { nativeTerms } from './native.js';
import { NativeMatrices } from './native-matrices.js';

const RING_DEGREE = 16384;
const LEVEL = 5;
const INPUTS = 8;
const STEPS = 4;
const MATRIX = { rows: 48, width: 128 };

/** A probe is repeated until its two best times agree. The first one's first runs also fault its memory in. */
const REPEATS = { first: 7, later: 3, most: 12, agreement: 1.1 };

/** The probes' keys stay in the cache, and a real layer's do not. Measured on the reference models. */
const COLD_KEYS = 1.25;

export type RateSource = (addon: Addon) => Rates;

/** Without timing anything. */
export const referenceRates: RateSource = (addon) => scaledRates(1 / addon.threads(), 1 / addon.threads());

/** For the threads and the instruction set in use now. */
export const machineRates: RateSource = memoize(
  measure,
  (addon: Addon) => `${addon.threads()} ${addon.instructionSet()}`,
);

/** One factor for the modular kernels and one for the matrix product. Encoding is mostly JavaScript, on one thread. */
function scaledRates(modular: number, matrix: number): Rates {
  const { transforms, products, laneProducts, passes, multiplyAdds } = REFERENCE_RATES;
  return {
    ...REFERENCE_RATES,
    transforms: modular * transforms,
    products: modular * products,
    laneProducts: modular * laneProducts,
    passes: modular * passes,
    multiplyAdds: matrix * multiplyAdds,
  };
}

function bestSeconds(fewest: number, probe: () => void): number {
  const times: number[] = [];
  while (times.length < fewest || (times.length < REPEATS.most && times[1] > REPEATS.agreement * times[0])) {
    const start = performance.now();
    probe();
    times.push((performance.now() - start) / 1000);
    times.sort((left, right) => left - right);
  }
  return times[0];
}

function measure(addon: Addon): Rates {
  const parameters = findPrimes({ ringDegree: RING_DEGREE, primes: range(LEVEL).fill(2 ** 50), specialPrime: 2 ** 50 });
  const evaluator = new addon.ckks.Evaluator(RING_DEGREE, allPrimes(parameters));
  try {
    // The kernels take the same time whatever the residues are.
    const digit = new Uint8Array(16 * (LEVEL + 1) * RING_DEGREE);
    const digits = range(LEVEL).map(() => digit);
    for (const step of range(STEPS)) evaluator.addKey(step + 1, digits);
    const inputs = range(INPUTS).map(() => evaluator.load(digit.subarray(0, 16 * LEVEL * RING_DEGREE)));
    const slowdown = (repeats: number, { terms, matrix }: Pick<Linear, 'terms' | 'matrix'>) => {
      const parts = { level: LEVEL, drops: 0, inputs, plaintexts: [], dots: [], biases: [] };
      const native = {
        ...parts,
        ...scheduleOf({ ...parts, terms, matrix }, addon.threads()),
        ...nativeTerms(terms),
        ...(matrix && new NativeMatrices(evaluator).of(matrix, LEVEL)),
      };
      const seconds = bestSeconds(repeats, () => {
        for (const output of evaluator.linear(native)) evaluator.release(output);
      });
      const operation = { kind: 'linear', ...parts, terms, matrix } as const;
      const load = matrixLoader()(operation);
      const workload = workloadOf(
        operation,
        () => true,
        () => true,
      );
      const work = kernelWork(workload, parameters, operation, load ? [{ ...matrixWork(load, 1), times: 1 }] : []);
      return seconds / secondsOf(work, REFERENCE_RATES);
    };
    const rotations =
      COLD_KEYS *
      slowdown(REPEATS.first, {
        terms: range(INPUTS * STEPS).map((at) => ({ input: at % INPUTS, step: 1 + Math.floor(at / INPUTS) })),
      });
    const weights = new Float64Array(MATRIX.rows * MATRIX.width).fill(2 ** 12);
    const columns = Int32Array.from(range(MATRIX.width), (at) => at % INPUTS);
    const product = slowdown(REPEATS.later, {
      terms: range(INPUTS).map((input) => ({ input, step: 0 })),
      matrix: { rows: MATRIX.rows, weights, columns },
    });
    return scaledRates(rotations, product);
  } finally {
    evaluator.close();
  }
}
