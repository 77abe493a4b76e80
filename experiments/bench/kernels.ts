/**
 * Single operations on one thread, on node-seal and on the addon, at N = 16384 with ten 33-bit primes: the middle of
 * the paper's chain. The node-seal times also price the paper's method.
 */
import { range } from '../../common/arrays.js';
import { nativeTerms } from '../../he/engines/native.js';
import type { OperationCounts } from '../../he/engines/workload.js';
import type { Addon } from '../../native/addon.js';
import type { Handle } from '../../native/ckks/binding.js';
import { allPrimes, findPrimes } from '../../protocol/parameters.js';
import { SealContext } from '../../protocol/seal/context.js';
import { Scope } from '../../protocol/seal/library.js';

const RING_DEGREE = 16384;
const LEVEL = 10;

/** Published, for one clip of 64-STGCN-3 with one activation pruned. */
const PAPER_COUNTS: OperationCounts = { rot: 14_000, pmult: 287_000, cmult: 500, add: 287_000 };

/** The second block's temporal convolution, cut down to half its channels. */
const MATRIX = { rows: 64, width: 576, weightBits: 15 };
const HOISTED_STEPS = 8;
const CIPHERTEXTS = 16;

const parameters = () =>
  findPrimes({ ringDegree: RING_DEGREE, primes: range(LEVEL).fill(2 ** 33), specialPrime: 2 ** 43 });

/** The median of several runs, after one that warms up. */
function medianSeconds(runs: number, work: () => void): number {
  const seconds = range(runs + 1).map(() => {
    const start = performance.now();
    work();
    return (performance.now() - start) / 1000;
  });
  return seconds.slice(1).sort((left, right) => left - right)[runs >> 1];
}

/** Seconds for each. `ntt` is of one polynomial modulo one prime; `cmult` includes the relinearisation. */
export type SealSeconds = OperationCounts & { ntt: number };

export interface Baseline {
  method: 'priced';
  counts: OperationCounts;
  sealSeconds: SealSeconds;
  /** The counts times the seconds. The rescales and encodings that a real run would also need are left out. */
  seconds: number;
}

export async function benchBaseline(): Promise<Baseline> {
  const seal = await SealContext.open(parameters());
  const sealSeconds = Scope.run((scope): SealSeconds => {
    const { library, context } = seal;
    const generator = scope.own(library.KeyGenerator(context));
    const rotationKey = scope.own(generator.createGaloisKeys(Int32Array.of(1)));
    const relinearisationKey = scope.own(generator.createRelinKeys());
    const plaintext = scope.own(seal.encode(Float64Array.from(range(RING_DEGREE / 2), Math.sin), 2 ** 33));
    const [input, output] = [scope.own(library.CipherText()), scope.own(library.CipherText())];
    scope.own(library.Encryptor(context, scope.own(generator.createPublicKey()))).encrypt(plaintext, input);
    const evaluator = scope.own(library.Evaluator(context));
    return {
      rot: medianSeconds(15, () => evaluator.rotateVector(input, 1, rotationKey, output)),
      pmult: medianSeconds(101, () => evaluator.multiplyPlain(input, plaintext, output)),
      cmult: medianSeconds(15, () => {
        evaluator.square(input, output);
        evaluator.relinearize(output, relinearisationKey, output);
      }),
      add: medianSeconds(101, () => evaluator.add(input, input, output)),
      ntt: medianSeconds(31, () => evaluator.cipherTransformFromNtt(input, output)) / (2 * LEVEL),
    };
  });
  seal.close();
  const priced = (name: keyof OperationCounts) => PAPER_COUNTS[name] * sealSeconds[name];
  const seconds = priced('rot') + priced('pmult') + priced('cmult') + priced('add');
  return { method: 'priced', counts: PAPER_COUNTS, sealSeconds, seconds };
}

export interface KernelFigures {
  instructionSet: string;
  rows: { name: string; nativeSeconds: number; sealSeconds: number }[];
  /** Float64 multiply-adds a second: in the matrix product, and from registers alone. */
  matrixRate: number;
  peakRate: number;
}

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
    const linear = (inputs: Handle[], steps: number[]) => ({
      level: LEVEL,
      drops: 0,
      inputs,
      plaintexts: [],
      dots: [],
      biases: [],
      ...nativeTerms(steps.flatMap((step) => inputs.map((_, input) => ({ input, step })))),
    });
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
    const combine = { ...linear(load(MATRIX.width), [0]), matrix };
    const matrixSeconds = time(3, () => evaluator.linear(combine));
    const row = (name: string, nativeSeconds: number, sealSeconds: number) => ({ name, nativeSeconds, sealSeconds });
    let multiplyAdds = 0;
    const peakSeconds = medianSeconds(9, () => {
      multiplyAdds = addon.ckks.runMultiplyAdds(5e6);
    });
    return {
      instructionSet: addon.instructionSet(),
      rows: [
        row('inverse NTT, one prime', time(31, () => [evaluator.transform(inputs[0], true)]) / (2 * LEVEL), seal.ntt),
        row('rotation', rotation(1), seal.rot),
        row(`rotation, ${HOISTED_STEPS} hoisted`, rotation(HOISTED_STEPS), seal.rot),
        row('square and relinearisation', time(5, () => evaluator.square(squares)) / CIPHERTEXTS, seal.cmult),
        row('matrix product, one weight', matrixSeconds / products, seal.pmult + seal.add),
      ],
      // Weights this heavy cut a 33-bit residue into two limbs.
      matrixRate: (products * 2 * LEVEL * 2 * RING_DEGREE) / matrixSeconds,
      peakRate: multiplyAdds / peakSeconds,
    };
  } finally {
    evaluator.close();
    addon.setThreads(threads);
  }
}
