/** The functions of `ckks/ckks_binding.cc`. Each checks its arguments and throws on a bad one. */

/** Names a ciphertext, a plaintext or a matrix inside one evaluator. */
export type Handle = number;

interface NativeOperation {
  /** Primes that the inputs are read at. Inputs at a higher level lose their last primes. */
  level: number;
  /** Primes that the results are divided by. */
  drops: number;
  inputs: Handle[];
  /** How many digits have two primes, and whether the top prime is a second special one. See `ckks/digits.h`. */
  pairs?: number;
  spare?: boolean;
  /** See `ckks/rescale.h`. */
  lazyModDowns?: Int32Array;
}

/** See `ckks/scalar_matrix.h`. */
export interface NativeProduct {
  matrix: Handle;
  added: Int32Array;
  subtracted: Int32Array;
  runs: Int32Array;
}

/** See `ckks/linear.h`. */
export interface NativeLinear extends NativeOperation {
  termInputs: Int32Array;
  termSteps: Int32Array;
  plaintexts: Handle[];
  dots: readonly { terms: Int32Array; plaintexts: Int32Array }[];
  scalars?: { runs: number; products: NativeProduct[] };
  lanes?: { matrix: Handle; columns: Int32Array };
  biases: Handle[];
  /** Inputs that the operation may empty. They must still be released. */
  spent?: Handle[];
  /** See `ckks/linear.h`. */
  overwrites?: boolean;
  byPrime?: boolean;
  owners?: Int32Array;
}

export interface NativeSquare extends NativeOperation {
  shifts: Handle[];
  paired?: boolean;
}

/** Residues are SEAL's: little-endian 64-bit words, as (polynomial, prime, coefficient). */
export interface NativeEvaluator {
  /** Prepares this much working memory in the background, until the first `load`. */
  reserve(bytes: number): void;
  /** `step` 0 is the relinearisation key, and N/2 the conjugation key. It serves levels up to its number of digits, which hold at least that many primes and the special one. Operations with `pairs` need it added with as many, or with more if their level has room for no more. */
  addKey(step: number, digits: Uint8Array[], pairs?: number): void;
  /** Turns to another set of keys, which is empty at first. Set 0 is in use from the start. */
  useKeys(set: number): void;
  /** Empties the set in use. */
  dropKeys(): void;
  load(residues: Uint8Array): Handle;
  save(ciphertext: Handle): Uint8Array;
  release(ciphertext: Handle): void;
  /** A number stands for that value in every slot, and twice as many slots for `a + X^(N/2)·b`. */
  encode(slots: (Float64Array | number)[], scales: Float64Array): Handle[];
  releasePlaintext(plaintext: Handle): void;
  /** Saves the plaintexts' NTTs in every later dot, for a row each prime of the level and each special prime. */
  keepEvaluations(plaintexts: Handle[], level: number, specialPrimes: number): void;
  /** Integer weights, (rows, columns). A product takes the first of `cuts` that is exact. A matrix lasts until `close`. */
  addMatrix(weights: Float64Array, rows: number, cuts: readonly { limbs: number; segment: number }[]): Handle;
  /** Scaled weights, (rows, columns, parts, lanes), for operations up to `level`. Two parts are `a + J·b`. */
  addLaneMatrix(
    weights: Float64Array,
    rows: number,
    parts: number,
    lanes: number,
    level: number,
    specialPrimes: number,
  ): Handle;
  linear(operation: NativeLinear): Handle[];
  square(operation: NativeSquare): Handle[];
  /** The NTT, or its inverse, of every row, on one thread. */
  transform(ciphertext: Handle, inverse: boolean): Handle;
  close(): void;
}

export interface CkksBinding {
  /** The last prime is the special one. */
  Evaluator: new (
    ringDegree: number,
    primes: number[],
  ) => NativeEvaluator;
}
