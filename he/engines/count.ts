/** The count engine: a program's operations, time and memory, without any arithmetic. Its ciphertext is its level. */
import { range, sum } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import { outputCount } from '../compiler/circuit.js';
import {
  type LinearOperation,
  type Plaintext,
  type Program,
  plaintextsOf,
  type SquareOperation,
} from '../compiler/program.js';
import { type KernelWork, kernelWork, sealSeconds } from './cost.js';
import { type Engine, runProgram } from './engine.js';
import { heaviestRow, type Workload, workloadOf } from './workload.js';

/** The native engine keeps up to this many encoded plaintexts for later operations and passes. */
const KEPT_PLAINTEXTS = 2048;

export interface OperationCost {
  stage: number;
  workload: Workload;
  work: KernelWork;
  sealSeconds: number;
}

export interface ProgramCost {
  /** In the program's order. */
  operations: OperationCost[];
  /** The most that the native engine holds at once: without its keys, and with them. */
  workingBytes: number;
  peakBytes: number;
  /** The same for the SEAL engine, which keeps whole keys and all of an operation's terms. */
  sealPeakBytes: number;
}

/** Follows which plaintexts the native engine has encoded and kept. */
export function plaintextKeeper<Key>(): { kept: Set<Key>; isNew: (plaintext: Key) => boolean } {
  const kept = new Set<Key>();
  const isNew = (plaintext: Key) => {
    if (kept.has(plaintext)) return false;
    if (kept.size < KEPT_PLAINTEXTS) kept.add(plaintext);
    return true;
  };
  return { kept, isNew };
}

/** Memory is counted in rows: one polynomial modulo one prime. */
class CountEngine implements Engine<number> {
  live = 0;
  /** The most rows in use during the latest operation. */
  peak = 0;

  linear(operation: LinearOperation): number[] {
    const { level, terms, dots, matrix, plaintexts } = operation;
    const outputs = outputCount(operation);
    const rotated = terms.filter(({ step }) => step !== 0);
    const digits = new Set(rotated.map(({ input }) => input)).size * level;
    // Rotated terms are freed as they are made where every dot reads one input.
    const local =
      dots.length > 0 &&
      dots.every((dot) => dot.terms.every((term) => terms[term].input === terms[dot.terms[0]].input));
    const between = (local ? 0 : rotated.length) + (matrix ? dots.length : 0);
    const results = outputs * (level + Number(rotated.length > 0));
    return this.finish(operation, outputs, digits + plaintexts.length + 2 * (between + results));
  }

  square(operation: SquareOperation): number[] {
    return this.finish(operation, operation.inputs.length, 2 * operation.inputs.length * operation.level);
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

export function countProgram(program: Program): ProgramCost {
  const { parameters, inputCount, keys } = program;
  const engine = new CountEngine();
  engine.live = 2 * inputCount * parameters.primes.length;
  const { kept, isNew } = plaintextKeeper<Plaintext>();
  const isConstant = ({ values }: Plaintext) => typeof values === 'number';
  const rowWeightOf = memoize(heaviestRow, ({ weights }) => weights);
  const operations: OperationCost[] = [];
  const rowBytes = 8 * parameters.ringDegree;
  let peakRows = 0;
  let sealRows = 0;
  runProgram(program, engine, range(inputCount).fill(parameters.primes.length), (operation) => {
    const { stage, level, drops } = operation;
    const workload = workloadOf(operation, isConstant, isNew);
    const placement = {
      level,
      drops,
      rowWeight: operation.kind === 'linear' && operation.matrix ? rowWeightOf(operation.matrix) : 0,
    };
    const work = kernelWork(workload, parameters, placement);
    const passing = new Set(
      plaintextsOf(operation).filter((plaintext) => !isConstant(plaintext) && !kept.has(plaintext)),
    );
    peakRows = Math.max(peakRows, engine.peak + passing.size + kept.size);
    operations.push({ stage, workload, work, sealSeconds: sealSeconds(workload, parameters.ringDegree, placement) });
    const between = operation.kind === 'linear' ? operation.terms.length + operation.dots.length : 0;
    sealRows = Math.max(sealRows, engine.peak + 2 * level * between);
  });
  const keyRows = (level: number) => 2 * level * (level + 1);
  return {
    operations,
    workingBytes: peakRows * rowBytes,
    peakBytes: (peakRows + sum(keys.map(({ level }) => keyRows(level)))) * rowBytes,
    sealPeakBytes: (sealRows + keys.length * keyRows(parameters.primes.length)) * rowBytes,
  };
}
