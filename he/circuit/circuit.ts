/**
 * A circuit is what a layout makes of a folded network: two kinds of coarse operation on ciphertexts, with real
 * coefficients, and no scales or primes yet.
 *
 *   linear   rotate → dot with plaintexts → combine with a scalar matrix → add plaintexts; each part optional
 *   square   x·(x + shift), relinearised
 *
 * Operations are grouped in stages. All results of a stage get one scale and one level, and the stages form a line:
 * each reads the one before it, and at most one earlier one.
 */
import type { Packing } from '../../protocol/packing.js';

/** Names a ciphertext. Wires 0, 1, … are the inputs. */
export type Wire = number;

/**
 * A value for every slot, or a function that makes the slots. One function object is encoded once. Twice as many slots,
 * `a` and then `b`, stand for `a + J·b` with J = X^(N/2).
 */
export type Plain = number | (() => Float64Array);

/** Stands for no plaintext in a dot, which adds the term as it is, and for a zero column of a matrix. */
export const NONE = -1;

/** Input number `input` rotated left by `step` slots: slot `s` receives slot `s + step`. A step of all the slots conjugates. */
export interface Term {
  input: number;
  step: number;
}

/** `Σ plaintexts[n]·terms[n]`, by index. It has at least one entry. Dots may share their arrays. */
export interface Dot {
  terms: Int32Array;
  plaintexts: Int32Array;
}

export interface Matrix {
  rows: number;
  /** (rows, width), or (rows, width, lanes), or `paired` (rows, width, 2, lanes). */
  weights: Float64Array;
  /** Indices of dots, or of terms if there are no dots. Each run of `width` of them gives `rows` outputs. */
  columns: Int32Array;
  /** A power of two. Slot `s` is multiplied by the weight of lane `s mod lanes`. */
  lanes?: number;
  /** Whether each weight in lanes is `a + J·b`. */
  paired?: true;
  /** Says that a run begins with `taps` blocks of `channels` columns, and that the next run reads `stride` blocks on. */
  convolution?: { taps: number; channels: number; stride: number };
}

export interface Linear<Plaintext = Plain> {
  inputs: Wire[];
  terms: Term[];
  plaintexts: Plaintext[];
  dots: Dot[];
  matrix?: Matrix;
  /** One for each output, or none. */
  biases: Plaintext[];
}

export interface Square<Plaintext = Plain> {
  inputs: Wire[];
  shifts: Plaintext[];
  /** Whether the results of each two inputs are joined into one, as `a + J·b`, before they are relinearised. */
  paired?: true;
}

export interface LazyModDown {
  /** For each result: the polynomials, from the first on, whose ModDown can wait. See mod-down.ts. */
  lazyModDowns?: Int32Array;
}

export type Step = { stage: number; outputs: Wire[] } & LazyModDown &
  (({ kind: 'linear' } & Linear) | ({ kind: 'square' } & Square));

/** The rows of the paper's tables. */
export const PARTS = ['spatial', 'temporal', 'pooling', 'classifier', 'activation'] as const;
export type Part = (typeof PARTS)[number];

/**
 * For each source of error, the standard deviation of a logit's error when the source has standard deviation 1 in the
 * circuit's real units. The presence of `weights` or `plaintexts` says that the stage multiplies by them.
 */
export interface Gains {
  /** Noise in every slot of the stage's results. */
  output: number;
  /** Noise in every rotated term, or in every square. */
  keySwitch?: number;
  /** An error in every weight of its matrices. */
  weights?: number;
  /** An error in every slot of the plaintexts in its dots. */
  plaintexts?: number;
}

/**
 * In a stage that multiplies, every operation does, and reads only earlier stages. In a linear stage that does not,
 * operations rotate and add, and may read each other.
 */
export interface Stage {
  /** The layer that it belongs to, for people: "block 2 temporal". */
  layer: string;
  part: Part;
  kind: 'linear' | 'square';
  gains: Gains;
  /** It does not multiply, and takes over the rescale of the last stage that did. Its operations read only earlier stages. */
  lateRescale?: true;
}

/** The stage that input wires belong to. */
export const INPUT_STAGE = -1;

export interface Circuit {
  slots: number;
  packing: Packing;
  /** The gain for noise in every slot of the inputs. */
  inputGain: number;
  /** The slots that a clip has in one ciphertext, where the packing of its input does not tell. */
  clipSlots?: number;
  stages: Stage[];
  steps: Step[];
  /** For each wire, the stage that makes it. */
  wireStages: number[];
  /** The one ciphertext that holds the logits, and zeros. */
  output: Wire;
}

/** The successive multiplications in a stage. */
export function stageDepth({ kind, gains }: Stage): number {
  return kind === 'square' ? 1 : Number(gains.weights !== undefined) + Number(gains.plaintexts !== undefined);
}

/** The numbers in one weight. */
export function weightLength({ lanes = 1, paired }: Matrix): number {
  return paired ? 2 * lanes : lanes;
}

/** One weight of a matrix in lanes: `a`, or `a` and `b` of `a + J·b`. */
export function laneWeight({ weights, lanes = 1, paired }: Matrix, entry: number): Float64Array[] {
  return (paired ? [2 * entry, 2 * entry + 1] : [entry]).map((at) => weights.subarray(at * lanes, (at + 1) * lanes));
}

export function matrixWidth(matrix: Matrix): number {
  return matrix.weights.length / (matrix.rows * weightLength(matrix));
}

export function outputCount({ terms, dots, matrix }: Omit<Linear, 'plaintexts' | 'biases'>): number {
  return matrix ? (matrix.columns.length / matrixWidth(matrix)) * matrix.rows : dots.length || terms.length;
}

/** The keys that an operation needs: its rotations, or 0 for relinearisation. */
export function keySteps(operation: { kind: 'square' } | { kind: 'linear'; terms: Term[] }): number[] {
  return operation.kind === 'square' ? [0] : [...new Set(operation.terms.map(({ step }) => step))].filter(Boolean);
}

/** The indices of the inputs that some term rotates. */
export function rotatedInputs({ terms }: Pick<Linear, 'terms'>): Set<number> {
  const inputs = new Set<number>();
  for (const { input, step } of terms) if (step !== 0) inputs.add(input);
  return inputs;
}

export function squareCount({ inputs, paired }: Omit<Square, 'shifts'>): number {
  return inputs.length / (paired ? 2 : 1);
}
