/** Applies a chain to a circuit, which gives a program. */

import { range } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import type { Parameters } from '../../protocol/parameters.js';
import type { Circuit, Linear, Matrix, Plain, Step, Wire } from '../circuit/circuit.js';
import { INPUT_STAGE, keySteps, matrixWidth, NONE, weightLength } from '../circuit/circuit.js';
import { keyLevelFor, needKeys } from '../circuit/decomposition.js';
import type { KeyUse, Operation, Plaintext, Program } from '../circuit/program.js';
import type { Chain, StageScales } from './chain.js';
import { noiseModelOf, stageScales } from './chain.js';

export function compileProgram(circuit: Circuit, chain: Chain): Program {
  const scales = stageScales(noiseModelOf(circuit), chain);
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
  for (const operation of operations) needKeys(levels, keySteps(operation), keyLevelFor(parameters, operation));
  return [...levels].map(([step, level]) => ({ step, level })).sort((left, right) => left.step - right.step);
}
