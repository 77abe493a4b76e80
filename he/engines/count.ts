/** The count engine: a program's operations, time and memory, without any arithmetic. Its ciphertext is its level. */

import { range, sum } from '../../common/arrays.js';
import { outputCount, rotatedInputs, squareCount } from '../circuit/circuit.js';
import { digitCount } from '../circuit/decomposition.js';
import type { LinearOperation, Plaintext, Program, SquareOperation } from '../circuit/program.js';
import { plaintextsOf, specialRows } from '../circuit/program.js';
import { keptEvaluations, keyForms, plaintextKeeper } from '../cost/kept.js';
import { type KernelWork, kernelWork, sealSeconds } from '../cost/kernel-time.js';
import { matrixWork } from '../cost/matrix-work.js';
import { overwritesInputs, scheduleOf, spentInputs } from '../cost/schedule.js';
import { matrixLoader, type Workload, workloadOf } from '../cost/workload.js';
import { type Engine, runProgram } from './engine.js';

export interface OperationCost {
  stage: number;
  workload: Workload;
  work: KernelWork;
  sealSeconds: number;
}

export interface ProgramCost {
  /** In the program's order. */
  operations: OperationCost[];
  /** The most that the native engine holds at once: for a pass, and with its keys and plaintexts. */
  workingBytes: number;
  peakBytes: number;
  /** The same for the SEAL engine, which keeps whole keys and all of an operation's terms. */
  sealPeakBytes: number;
  /** The part of each that is keys. */
  keyBytes: { native: number; seal: number };
}

/** Memory is counted in rows: one polynomial modulo one prime. */
class CountEngine implements Engine<number> {
  live = 0;
  /** The most rows in use during the latest operation. */
  peak = 0;
  /** The further rows of an engine that holds the inputs until the results are whole. */
  wholeResults = 0;

  constructor(private readonly threads: number) {}

  linear(operation: LinearOperation): number[] {
    const { level, terms, dots, matrix, plaintexts } = operation;
    const outputs = outputCount(operation);
    const rotated = terms.filter(({ step }) => step !== 0);
    const decomposed = rotatedInputs(operation);
    const spent = spentInputs(operation);
    // An input that its digits replace gets one row back, for the prime at hand.
    const replaced = overwritesInputs(operation) ? spent.filter((input) => decomposed.has(input)).length : 0;
    const digits = (decomposed.size - replaced) * level + replaced;
    const { byPrime, owners } = scheduleOf(operation, this.threads);
    const between = (owners ? 0 : rotated.length) + (matrix ? dots.length : 0);
    // An input that is read for the last time gives up a row for each that the results take.
    const primes = level + specialRows(operation);
    const results = Math.max(outputs, outputs * primes - (spent.length - replaced / 2) * (primes - 1));
    this.wholeResults = 2 * (outputs * primes - results) + replaced * (level - 1);
    const atOnce = byPrime ? Math.min(this.threads, primes) : 1;
    return this.finish(operation, outputs, digits + plaintexts.length + 2 * (atOnce * between + results));
  }

  square(operation: SquareOperation): number[] {
    this.wholeResults = 0;
    const outputs = squareCount(operation);
    return this.finish(operation, outputs, 2 * outputs * operation.level);
  }

  release(level: number): void {
    this.live -= 2 * level;
  }

  private finish({ level, drops }: LinearOperation | SquareOperation, outputs: number, rows: number): number[] {
    this.peak = this.live + rows;
    this.live += 2 * outputs * (level - drops);
    return range(outputs).fill(level - drops);
  }
}

export function countProgram(program: Program, threads = 1): ProgramCost {
  const { parameters, inputCount, keys } = program;
  const engine = new CountEngine(threads);
  engine.live = 2 * inputCount * parameters.primes.length;
  const { kept, keeps } = plaintextKeeper<Plaintext>();
  const isConstant = ({ values }: Plaintext) => typeof values === 'number';
  const loadOf = matrixLoader();
  const evaluations = keptEvaluations(program);
  const operations: OperationCost[] = [];
  const rowBytes = 8 * parameters.ringDegree;
  let peakRows = 0;
  let sealRows = 0;
  runProgram(program, engine, range(inputCount).fill(parameters.primes.length), (operation) => {
    const { stage, level } = operation;
    const workload = workloadOf(operation, isConstant, keeps);
    const evaluated = operation.kind === 'linear' && evaluations.operations.has(operation);
    const load = loadOf(operation);
    const matrices = load ? [{ ...matrixWork(load, 1), times: 1 }] : [];
    const native = evaluated ? { ...workload, evaluatedPlaintexts: 0 } : workload;
    const work = kernelWork(native, parameters, operation, matrices);
    const passing = new Set(
      plaintextsOf(operation).filter((plaintext) => !isConstant(plaintext) && !kept.has(plaintext)),
    );
    peakRows = Math.max(peakRows, engine.peak + passing.size);
    operations.push({ stage, workload, work, sealSeconds: sealSeconds(workload, parameters.ringDegree, operation) });
    const between = operation.kind === 'linear' ? operation.terms.length + operation.dots.length : 0;
    sealRows = Math.max(sealRows, engine.peak + engine.wholeResults + 2 * level * between);
  });
  const keyRows = (level: number, pairs = false) =>
    2 * digitCount(parameters, { level, ...(pairs && { digits: 'pairs' }) }) * (level + 1);
  const formsOf = keyForms(program);
  const keptKeyRows = sum(
    keys.flatMap(({ step }) => [...formsOf(step)].map(([pairs, level]) => keyRows(level, pairs))),
  );
  return {
    operations,
    workingBytes: peakRows * rowBytes,
    peakBytes: (peakRows + kept.size + evaluations.rows + keptKeyRows) * rowBytes,
    sealPeakBytes: (sealRows + keys.length * keyRows(parameters.primes.length)) * rowBytes,
    keyBytes: { native: keptKeyRows * rowBytes, seal: keys.length * keyRows(parameters.primes.length) * rowBytes },
  };
}
