/**
 * The paper's published operation counts, priced on other CKKS libraries: each operation is timed on one thread, at
 * N = 16384 with ten 33-bit primes, the middle of the paper's chain. The rescales and encodings that a real run would
 * also need are left out.
 */
import { z } from 'zod';
import { range, sum } from '../../common/arrays.js';
import { messageOf } from '../../common/errors.js';
import { dependencyVersion } from '../../common/package.js';
import type { Observer } from '../../common/progress.js';
import type { OperationCounts } from '../../he/cost/workload.js';
import { findPrimes } from '../../protocol/parameters.js';
import { SealContext } from '../../protocol/seal/context.js';
import { Scope } from '../../protocol/seal/library.js';
import { medianSeconds } from './median.js';
import { pythonWith, runPython } from './python.js';

export const RING_DEGREE = 16384;
export const LEVEL = 10;
const PRIME_BITS = 33;
const SPECIAL_BITS = 43;

export const OPERATIONS = ['rot', 'pmult', 'cmult', 'add'] as const;

/** Published, for one clip of 64-STGCN-3 with one activation pruned. */
export const PAPER_COUNTS: OperationCounts = { rot: 14_000, pmult: 287_000, cmult: 500, add: 287_000 };

const RUNS: OperationCounts = { rot: 15, pmult: 101, cmult: 15, add: 101 };

/** Each with its name in Python and on PyPI. */
const NATIVE_PEERS = { TenSEAL: 'tenseal', OpenFHE: 'openfhe', Pyfhel: 'Pyfhel' };

const timedSchema = z.object({
  version: z.string(),
  /** Seconds for one operation. `cmult` includes the relinearisation. */
  each: z.object({ rot: z.number(), pmult: z.number(), cmult: z.number(), add: z.number() }),
});

export const peerSchema = timedSchema.extend({ library: z.string(), native: z.boolean() });

export type Peer = z.infer<typeof peerSchema>;

export const pricedSeconds = ({ each }: Peer) => sum(OPERATIONS.map((name) => PAPER_COUNTS[name] * each[name]));

export const parameters = () =>
  findPrimes({ ringDegree: RING_DEGREE, primes: range(LEVEL).fill(2 ** PRIME_BITS), specialPrime: 2 ** SPECIAL_BITS });

/** Every native library that one of the interpreters has, and node-seal. */
export async function benchPeers(pythons: readonly string[], { onNotice }: Observer): Promise<Peer[]> {
  const peers = Object.entries(NATIVE_PEERS).flatMap(([library, module]) => {
    const python = pythonWith(module, pythons);
    if (!python) {
      onNotice?.(`${library} is left out: ${pythons.join(' or ')} cannot import ${module}. See docs/benchmarks.md`);
      return [];
    }
    const chain = { ringDegree: RING_DEGREE, level: LEVEL, primeBits: PRIME_BITS, specialBits: SPECIAL_BITS };
    const job = { ...chain, module, runs: RUNS, threads: 1 };
    try {
      return { library, native: true, ...runPython(python, 'peers.py', job, timedSchema) };
    } catch (error) {
      // Its interface may differ in another version, which should not cost the rest of the run.
      onNotice?.(`${library} is left out: ${messageOf(error)}`);
      return [];
    }
  });
  const { ntt: _, ...each } = await timeNodeSeal();
  return [...peers, { library: 'node-seal', native: false, version: dependencyVersion('node-seal'), each }];
}

/** `ntt` is of one polynomial modulo one prime. */
export type SealSeconds = OperationCounts & { ntt: number };

export async function timeNodeSeal(): Promise<SealSeconds> {
  const seal = await SealContext.open(parameters());
  const seconds = Scope.run((scope): SealSeconds => {
    const { library, context } = seal;
    const generator = scope.own(library.KeyGenerator(context));
    const rotationKey = scope.own(generator.createGaloisKeys(Int32Array.of(1)));
    const relinearisationKey = scope.own(generator.createRelinKeys());
    const plaintext = scope.own(seal.encode(Float64Array.from(range(RING_DEGREE / 2), Math.sin), 2 ** PRIME_BITS));
    const [input, output] = [scope.own(library.CipherText()), scope.own(library.CipherText())];
    scope.own(library.Encryptor(context, scope.own(generator.createPublicKey()))).encrypt(plaintext, input);
    const evaluator = scope.own(library.Evaluator(context));
    return {
      rot: medianSeconds(RUNS.rot, () => evaluator.rotateVector(input, 1, rotationKey, output)),
      pmult: medianSeconds(RUNS.pmult, () => evaluator.multiplyPlain(input, plaintext, output)),
      cmult: medianSeconds(RUNS.cmult, () => {
        evaluator.square(input, output);
        evaluator.relinearize(output, relinearisationKey, output);
      }),
      add: medianSeconds(RUNS.add, () => evaluator.add(input, input, output)),
      ntt: medianSeconds(31, () => evaluator.cipherTransformFromNtt(input, output)) / (2 * LEVEL),
    };
  });
  seal.close();
  return seconds;
}
