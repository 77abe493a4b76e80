import type { Parameters } from '../../protocol/parameters.js';
import type { LazyModDown, Linear, Plain, Square, Stage, Wire } from './circuit.js';
import { type Decomposition, specialCount } from './decomposition.js';

/** Encoded as `values` times `scale`, rounded. Operations that use the same plaintext share the object. */
export interface Plaintext {
  values: Plain;
  scale: number;
}

interface Levels extends Decomposition, LazyModDown {
  /** Primes that the inputs are read at. */
  level: number;
  /** Primes that the results are divided by, before the biases are added. */
  drops: number;
}

export type LinearOperation = Levels & Linear<Plaintext> & { releases?: Wire[] };
export type SquareOperation = Levels & Square<Plaintext>;

export type Operation = {
  stage: number;
  outputs: Wire[];
  /** Wires that no later operation reads. */
  releases: Wire[];
} & (({ kind: 'linear' } & LinearOperation) | ({ kind: 'square' } & SquareOperation));

/** An evaluation key: a rotation to the left, or for step 0 relinearisation. `level` is the highest that it serves. */
export interface KeyUse {
  step: number;
  level: number;
}

export interface Program {
  parameters: Parameters;
  stages: Stage[];
  inputCount: number;
  operations: Operation[];
  output: Wire;
  outputLevel: number;
  outputScale: number;
  /** In the order of their steps. */
  keys: KeyUse[];
}

/** The plaintexts that an operation needs. */
export function plaintextsOf(operation: Operation): Plaintext[] {
  return operation.kind === 'square' ? operation.shifts : [...operation.plaintexts, ...operation.biases];
}

/** The special primes that an operation's rotations give its results. */
export function specialRows({ terms, digits }: LinearOperation): number {
  return terms.some(({ step }) => step !== 0) ? specialCount({ digits }) : 0;
}
