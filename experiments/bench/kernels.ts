/** Single operations of the addon on one thread, beside node-seal's, at the parameters that the peers are priced at. */

import { z } from 'zod';
import { range } from '../../common/arrays.js';
import type { Matrix } from '../../he/circuit/circuit.js';
import { scheduleOf } from '../../he/cost/schedule.js';
import { nativeTerms } from '../../he/engines/native.js';
import { NativeMatrices } from '../../he/engines/native-matrices.js';
import type { Addon } from '../../native/addon.js';
import type { Handle } from '../../native/ckks/binding.js';
import { allPrimes } from '../../protocol/parameters.js';
import { medianSeconds } from './median.js';
import { LEVEL, parameters, RING_DEGREE, type SealSeconds } from './peers.js';

/** The second block's temporal convolution, cut down to half its channels. */
const MATRIX = { rows: 64, width: 576, weightBits: 13 };
const HOISTED_STEPS = 8;
const CIPHERTEXTS = 16;

export const kernelFiguresSchema = z.object({
  instructionSet: z.string(),
  rows: z.array(z.object({ name: z.string(), nativeSeconds: z.number(), sealSeconds: z.number() })),
  /** Weights times residues a second, in the matrix product. */
  matrixRate: z.number(),
});

export type KernelFigures = z.infer<typeof kernelFiguresSchema>;

export function benchKernels(addon: Addon, seal: SealSeconds): KernelFigures {
  const threads = addon.threads();
  addon.setThreads(1);
  const evaluator = new addon.ckks.Evaluator(RING_DEGREE, allPrimes(parameters()));
  try {
    // The kernels take the same time whatever the residues are.
    const digit = new Uint8Array(16 * (LEVEL + 1) * RING_DEGREE);
    for (const step of range(HOISTED_STEPS + 1))
      evaluator.addKey(
        step,
        range(LEVEL).map(() => digit),
      );
    const load = (count: number) => range(count).map(() => evaluator.load(digit.subarray(0, 16 * LEVEL * RING_DEGREE)));
    const time = (runs: number, work: () => Handle[]) =>
      medianSeconds(runs, () => {
        for (const output of work()) evaluator.release(output);
      });
    const linear = (inputs: Handle[], steps: number[], matrix?: Matrix) => {
      const terms = steps.flatMap((step) => inputs.map((_, input) => ({ input, step })));
      const parts = { level: LEVEL, drops: 0, inputs, plaintexts: [], dots: [], biases: [] };
      return { ...parts, ...nativeTerms(terms), ...scheduleOf({ ...parts, terms, matrix }, 1) };
    };
    const inputs = load(CIPHERTEXTS);
    const rotation = (count: number) =>
      time(5, () =>
        evaluator.linear(
          linear(
            inputs,
            range(count).map((step) => step + 1),
          ),
        ),
      ) /
      (CIPHERTEXTS * count);
    const [zero] = evaluator.encode([0], Float64Array.of(1));
    const squares = { level: LEVEL, drops: 0, inputs, shifts: inputs.map(() => zero) };
    const products = MATRIX.rows * MATRIX.width;
    const weights = new Float64Array(products).fill(2 ** MATRIX.weightBits);
    const matrix = { rows: MATRIX.rows, weights, columns: Int32Array.from(range(MATRIX.width)) };
    const combine = { ...linear(load(MATRIX.width), [0], matrix), ...new NativeMatrices(evaluator).of(matrix, LEVEL) };
    const matrixSeconds = time(3, () => evaluator.linear(combine));
    const row = (name: string, nativeSeconds: number, sealSeconds: number) => ({ name, nativeSeconds, sealSeconds });
    return {
      instructionSet: addon.instructionSet(),
      rows: [
        row('inverse NTT, one prime', time(31, () => [evaluator.transform(inputs[0], true)]) / (2 * LEVEL), seal.ntt),
        row('rotation', rotation(1), seal.rot),
        row(`rotation, ${HOISTED_STEPS} hoisted`, rotation(HOISTED_STEPS), seal.rot),
        row('square and relinearisation', time(5, () => evaluator.square(squares)) / CIPHERTEXTS, seal.cmult),
        row('matrix product, one weight', matrixSeconds / products, seal.pmult + seal.add),
      ],
      matrixRate: (products * 2 * LEVEL * RING_DEGREE) / matrixSeconds,
    };
  } finally {
    evaluator.close();
    addon.setThreads(threads);
  }
}
