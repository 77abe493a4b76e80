/**
 * A program is a circuit with its chain applied: integer weights, a scale for every plaintext, a level for every
 * operation, and the point at which each ciphertext is freed. Engines do integer arithmetic and know nothing of the
 * scales of ciphertexts, which are all settled here, exactly.
 */
import { range } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import type { Parameters } from '../../protocol/parameters.js';
import {
  type Circuit,
  INPUT_STAGE,
  keySteps,
  type Linear,
  type Matrix,
  matrixWidth,
  NONE,
  type Plain,
  type Rounding,
  rotatedInputs,
  type Square,
  type Stage,
  type Step,
  type Wire,
  weightLength,
} from './circuit.js';
import { type Chain, outlineOf, type StageScales, stageScales } from './parameters/chain.js';
import { keyLevelFor, raiseKeys, type Switching, specialCount } from './parameters/digits.js';

/** Encoded as `values` times `scale`, rounded. Operations that use the same plaintext share the object. */
export interface Plaintext {
  values: Plain;
  scale: number;
}

interface Levels extends Switching, Rounding {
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

export function compileProgram(circuit: Circuit, chain: Chain): Program {
  const scales = stageScales(outlineOf(circuit), chain);
  const lowering = new Lowering(
    circuit.wireStages.map((stage) => (stage === INPUT_STAGE ? chain.inputScale : scales[stage].output)),
  );
  for (const step of circuit.steps) lowering.add(step, scales[step.stage]);
  const { operations } = lowering;
  markReleases(operations, circuit.output);
  const { level, drops, output } = scales[circuit.wireStages[circuit.output]];
  return {
    parameters: chain.parameters,
    stages: circuit.stages,
    inputCount: circuit.packing.ciphertexts,
    operations,
    output: circuit.output,
    outputLevel: level - drops,
    outputScale: output,
    keys: keyUses(operations, chain.parameters),
  };
}

class Lowering {
  readonly operations: Operation[] = [];
  /** By scale first: there are few scales, and can be millions of values. */
  private readonly plaintexts = memoize((scale: number) => memoize((values: Plain): Plaintext => ({ values, scale })));
  /** Weights in lanes are rounded later, as the coefficients of a plaintext. */
  private readonly scaled = memoize(
    (matrix: Matrix) =>
      memoize((factors: number[]) => {
        const { weights, lanes } = matrix;
        if (!lanes) return weights.map((weight, at) => Math.round(weight * factors[at % factors.length]));
        const length = weightLength(matrix);
        return weights.map((weight, at) => weight * factors[Math.floor(at / length) % factors.length]);
      }, String),
    ({ weights }) => weights,
  );

  constructor(private readonly wireScales: number[]) {}

  add(step: Step, scales: StageScales): void {
    const { level, drops, digits } = scales;
    const common = { level, drops, releases: [], ...(digits && { digits }) };
    if (step.kind === 'square') {
      const shifts = step.shifts.map((shift) => this.plaintexts(scales.input)(shift));
      this.operations.push({ ...step, ...common, shifts });
      return;
    }
    const inputs = step.matrix ? this.lift(step, scales) : step.inputs;
    const termScale = (term: number) => this.wireScales[inputs[step.terms[term].input]];
    this.operations.push({
      ...step,
      ...common,
      inputs,
      plaintexts: this.dotPlaintexts(step, scales, termScale),
      matrix: step.matrix && this.integerMatrix(step, step.matrix, scales, termScale),
      biases: step.biases.map((bias) => this.plaintexts(scales.output)(bias)),
    });
  }

  /** Multiplies inputs of a much smaller scale by an integer, so that their weights are no larger than the others. */
  private lift({ inputs, stage }: Step, { level, input }: StageScales): Wire[] {
    const factor = (wire: Wire) => Math.floor(input / this.wireScales[wire]);
    const low = inputs.filter((wire) => factor(wire) > 1);
    if (low.length === 0) return inputs;
    const lifted = new Map(low.map((wire) => [wire, this.wireScales.push(this.wireScales[wire] * factor(wire)) - 1]));
    const factors = [...new Set(low.map(factor))];
    this.operations.push({
      kind: 'linear',
      stage,
      level,
      drops: 0,
      inputs: low,
      biases: [],
      releases: [],
      terms: range(low.length).map((at) => ({ input: at, step: 0 })),
      plaintexts: factors.map((value) => this.plaintexts(value)(1)),
      dots: low.map((wire, at) => ({
        terms: Int32Array.of(at),
        plaintexts: Int32Array.of(factors.indexOf(factor(wire))),
      })),
      outputs: [...lifted.values()],
    });
    return inputs.map((wire) => lifted.get(wire) ?? wire);
  }

  /** Without a matrix, each plaintext takes the scale that brings the terms that it multiplies to the product's. */
  private dotPlaintexts(step: Linear, scales: StageScales, termScale: (term: number) => number): Plaintext[] {
    const partners = step.plaintexts.map(() => scales.input);
    if (scales.smallestInput !== scales.input) {
      for (const { terms, plaintexts } of step.dots) {
        plaintexts.forEach((plaintext, entry) => {
          if (plaintext !== NONE) partners[plaintext] = termScale(terms[entry]);
        });
      }
    }
    return step.plaintexts.map((values, at) =>
      this.plaintexts(step.matrix ? scales.mask : scales.product / partners[at])(values),
    );
  }

  private integerMatrix(
    { dots }: Linear,
    matrix: Matrix,
    scales: StageScales,
    termScale: (term: number) => number,
  ): Matrix {
    const factors = range(matrixWidth(matrix)).fill(0);
    matrix.columns.forEach((column, at) => {
      if (column === NONE) return;
      factors[at % factors.length] =
        scales.product / (scales.mask * termScale(dots.length > 0 ? dots[column].terms[0] : column));
    });
    return { ...matrix, weights: this.scaled(matrix)(factors) };
  }
}

function markReleases(operations: Operation[], output: Wire): void {
  const needed = new Set([output]);
  for (const operation of operations.toReversed()) {
    operation.releases = [...new Set([...operation.inputs, ...operation.outputs])].filter((wire) => !needed.has(wire));
    for (const wire of operation.inputs) needed.add(wire);
  }
}

function keyUses(operations: Operation[], parameters: Parameters): KeyUse[] {
  const levels = new Map<number, number>();
  for (const operation of operations) raiseKeys(levels, keySteps(operation), keyLevelFor(parameters, operation));
  return [...levels].map(([step, level]) => ({ step, level })).sort((left, right) => left.step - right.step);
}

/** The plaintexts that an operation needs. */
export function plaintextsOf(operation: Operation): Plaintext[] {
  return operation.kind === 'square' ? operation.shifts : [...operation.plaintexts, ...operation.biases];
}

/** The special primes that an operation's rotations give its results. */
export function specialRows({ terms, digits }: LinearOperation): number {
  return terms.some(({ step }) => step !== 0) ? specialCount({ digits }) : 0;
}

const MANY_DIGIT_ROWS = 1024;

/** Whether an operation's digits take so much memory that they should replace the inputs that it spends. */
export function overwritesInputs(operation: LinearOperation): boolean {
  return rotatedInputs(operation).size * operation.level >= MANY_DIGIT_ROWS;
}

/** The indices of the inputs that no later operation reads. */
export function spentInputs({ inputs, releases }: LinearOperation): number[] {
  if (!releases) return [];
  const released = new Set(releases);
  return range(inputs.length).filter((at) => released.has(inputs[at]));
}
