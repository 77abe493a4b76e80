/** What an operation does, apart from its level: in the paper's units, and in those that take the native engine time. */
import { sum } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import {
  keySteps,
  type LazyModDown,
  type Linear,
  matrixWidth,
  NONE,
  outputCount,
  rotatedInputs,
  type Square,
  squareCount,
} from '../circuit/circuit.js';
import { type MatrixLoad, matrixLoad, type WeightSizes, weightSizes } from './matrix-work.js';

/** Rotations, plaintext and ciphertext multiplications, and additions, each on whole ciphertexts. */
export interface OperationCounts {
  rot: number;
  pmult: number;
  cmult: number;
  add: number;
}

export interface Workload extends OperationCounts {
  calls: number;
  relinearisations: number;
  outputs: number;
  /** Outputs that have a part modulo the special prime. */
  extendedOutputs: number;
  /** Polynomials among them that skip their ModDown, unless primes are dropped. */
  lazyModDowns: number;
  /** Inputs that are decomposed, once for all their rotations (hoisting). */
  decompositions: number;
  /** Rotation keys that are read. */
  keys: number;
  /** Entries of dots, and those among them whose term is rotated. */
  dotEntries: number;
  extendedDotEntries: number;
  /** Plaintexts that are needed in evaluation form. */
  evaluatedPlaintexts: number;
  /** Plaintexts that are encoded for each use. */
  encodings: number;
  biases: number;
  /** Weights times ciphertexts: of scalars, of lanes, and of lanes whose ciphertext is rotated. */
  scalarProducts: number;
  laneProducts: number;
  extendedLaneProducts: number;
  /** Ciphertexts that matrices read and write. */
  matrixOperands: number;
}

export const NO_WORK: Readonly<Workload> = {
  rot: 0,
  pmult: 0,
  cmult: 0,
  add: 0,
  calls: 0,
  relinearisations: 0,
  outputs: 0,
  extendedOutputs: 0,
  lazyModDowns: 0,
  decompositions: 0,
  keys: 0,
  dotEntries: 0,
  extendedDotEntries: 0,
  evaluatedPlaintexts: 0,
  encodings: 0,
  biases: 0,
  scalarProducts: 0,
  laneProducts: 0,
  extendedLaneProducts: 0,
  matrixOperands: 0,
};

/** `total + times·other`, for each of `total`'s figures. */
export function addFigures<Key extends string>(
  total: Record<Key, number>,
  other: Record<NoInfer<Key>, number>,
  times = 1,
): Record<Key, number> {
  const result = { ...total };
  for (const key in total) result[key] += times * other[key];
  return result;
}

export function countsOf({ rot, pmult, cmult, add }: OperationCounts): OperationCounts {
  return { rot, pmult, cmult, add };
}

type Operation<Plaintext> = LazyModDown &
  (({ kind: 'linear' } & Linear<Plaintext>) | ({ kind: 'square' } & Square<Plaintext>));

/** `isKept` says whether a plaintext has been encoded beforehand. */
export function workloadOf<Plaintext>(
  operation: Operation<Plaintext>,
  isConstant: (plaintext: Plaintext) => boolean,
  isKept: (plaintext: Plaintext) => boolean,
): Workload {
  const vectors = (plaintexts: Plaintext[]) => plaintexts.filter((plaintext) => !isConstant(plaintext));
  const lazyModDowns = operation.lazyModDowns?.reduce((total, own) => total + own, 0) ?? 0;
  const isNew = (plaintext: Plaintext) => !isKept(plaintext);
  if (operation.kind === 'square') {
    const count = operation.inputs.length;
    const outputs = squareCount(operation);
    const shifts = vectors(operation.shifts);
    const plaintexts = { evaluatedPlaintexts: shifts.length, encodings: shifts.filter(isNew).length };
    return {
      ...NO_WORK,
      ...plaintexts,
      calls: 1,
      cmult: count,
      relinearisations: outputs,
      add: count,
      outputs,
      extendedOutputs: outputs,
      lazyModDowns,
    };
  }
  const { terms, dots, matrix, biases } = operation;
  const rotated = terms.filter(({ step }) => step !== 0);
  const rotatedAmong = memoize((indices: Int32Array) => count(indices, (term) => terms[term].step !== 0));
  const multipliedAmong = memoize((indices: Int32Array) => count(indices, (plaintext) => plaintext !== NONE));
  const dotEntries = sum(dots.map((dot) => dot.terms.length));
  const outputs = outputCount(operation);
  const columns = matrix?.columns.filter((column) => column !== NONE) ?? new Int32Array();
  const products = (matrix?.rows ?? 0) * columns.length;
  // A run of zero columns gives zeros, with no addition to save.
  const emptyRuns = matrix ? runsWithoutColumns(matrix.columns, matrixWidth(matrix)) : 0;
  return {
    rot: rotated.length,
    pmult: sum(dots.map((dot) => multipliedAmong(dot.plaintexts))) + products,
    cmult: 0,
    relinearisations: 0,
    add: dotEntries - dots.length + (matrix ? products - outputs + emptyRuns * matrix.rows : 0) + biases.length,
    calls: 1,
    outputs,
    extendedOutputs: rotated.length > 0 ? outputs : 0,
    lazyModDowns: rotated.length > 0 ? lazyModDowns : 0,
    decompositions: rotatedInputs(operation).size,
    keys: keySteps(operation).length,
    dotEntries,
    extendedDotEntries: sum(dots.map((dot) => rotatedAmong(dot.terms))),
    evaluatedPlaintexts: vectors(operation.plaintexts).length,
    encodings: vectors([...operation.plaintexts, ...biases]).filter(isNew).length,
    biases: biases.length,
    scalarProducts: matrix?.lanes ? 0 : products,
    laneProducts: matrix?.lanes ? products : 0,
    extendedLaneProducts: matrix?.lanes ? matrix.rows * count(columns, extendedTest(operation)) : 0,
    matrixOperands: matrix ? columns.length + outputs : 0,
  };
}

function count(indices: Int32Array, test: (index: number) => boolean): number {
  let total = 0;
  for (const index of indices) if (test(index)) total++;
  return total;
}

function runsWithoutColumns(columns: Int32Array, width: number): number {
  let runs = 0;
  for (let start = 0; start < columns.length; start += width) {
    if (columns.subarray(start, start + width).every((column) => column === NONE)) runs++;
  }
  return runs;
}

/** Whether a column of an operation's matrix has a part modulo the special prime. */
function extendedTest({ terms, dots }: Pick<Linear, 'terms' | 'dots'>): (column: number) => boolean {
  const isRotated = (term: number) => terms[term].step !== 0;
  return (column) => (dots.length > 0 ? dots[column].terms.some(isRotated) : isRotated(column));
}

/** Gives the load of an operation's matrix of scalars: one object for all operations that use the same weights alike. */
export function matrixLoader(): (operation: Operation<unknown>) => MatrixLoad | undefined {
  const sharedBy = memoize((_: WeightSizes) =>
    memoize(
      (load: MatrixLoad) => load,
      ({ methods, extended }) => JSON.stringify([methods, extended]),
    ),
  );
  return (operation) => {
    if (operation.kind === 'square' || !operation.matrix || operation.matrix.lanes) return undefined;
    const sizes = weightSizes(operation.matrix);
    return sharedBy(sizes)(matrixLoad(operation.matrix, sizes, extendedTest(operation)));
  };
}
