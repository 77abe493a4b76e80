/** The native engine: the addon's kernels, on SEAL's ciphertexts and evaluation keys. It only ever sees public data. */

import { loadAddon } from '../../native/addon.js';
import type { CkksBinding, Handle, NativeEvaluator, NativeLinear } from '../../native/ckks/binding.js';
import { allPrimes, type Parameters } from '../../protocol/parameters.js';
import type { Term } from '../circuit/circuit.js';
import { pairCount } from '../circuit/decomposition.js';
import type { LinearOperation, Program, SquareOperation } from '../circuit/program.js';
import { plaintextsOf, specialRows } from '../circuit/program.js';
import { keptEvaluations, keyForms } from '../cost/kept.js';
import { overwritesInputs, scheduleOf, spentInputs } from '../cost/schedule.js';
import type { CkksEngine } from './engine.js';
import { NativeMatrices } from './native-matrices.js';
import { NativePlaintexts } from './native-plaintexts.js';
import type { WireCodec } from './wire.js';

export function nativeTerms(terms: Term[]): Pick<NativeLinear, 'termInputs' | 'termSteps'> {
  return {
    termInputs: Int32Array.from(terms, ({ input }) => input),
    termSteps: Int32Array.from(terms, ({ step }) => step),
  };
}

function nativeLevels(parameters: Parameters, operation: LinearOperation | SquareOperation) {
  const { level, drops, digits, lazyModDowns } = operation;
  return { level, drops, lazyModDowns, pairs: pairCount(parameters, operation), spare: digits === 'spare' };
}

export class NativeEngine implements CkksEngine<Handle> {
  private readonly evaluator: NativeEvaluator;
  private readonly plaintexts: NativePlaintexts;
  private readonly matrices: NativeMatrices;
  /** Without a program, a key serves every form of digits. */
  private keyForms: ReturnType<typeof keyForms> | undefined;

  constructor(
    binding: CkksBinding,
    private readonly wire: WireCodec,
    workingBytes = 0,
  ) {
    this.evaluator = new binding.Evaluator(wire.parameters.ringDegree, allPrimes(wire.parameters));
    this.evaluator.reserve(workingBytes);
    this.plaintexts = new NativePlaintexts(this.evaluator);
    this.matrices = new NativeMatrices(this.evaluator);
  }

  prepare(program: Program): void {
    this.keyForms = keyForms(program);
    this.plaintexts.prepare(program.operations.flatMap(plaintextsOf));
    for (const operation of keptEvaluations(program).operations) {
      this.plaintexts.use(operation.plaintexts, (handles) =>
        this.evaluator.keepEvaluations(handles, operation.level, specialRows(operation)),
      );
    }
    for (const operation of program.operations) {
      if (operation.kind === 'linear' && operation.matrix)
        this.matrices.of(operation.matrix, operation.level, specialRows(operation));
    }
  }

  addKey(step: number, level: number, bytes: Uint8Array): void {
    const digits = this.wire.keyDigits(step, level, bytes);
    const forms = this.keyForms?.(step) ?? new Map([false, true].map((pairs) => [pairs, level]));
    for (const [paired, own] of forms) {
      const pairs = paired ? pairCount(this.wire.parameters, { level: own, digits: 'pairs' }) : 0;
      this.evaluator.addKey(step, digits.slice(0, own), pairs);
    }
  }

  useKeys(set: number): void {
    this.evaluator.useKeys(set);
  }

  dropKeys(): void {
    this.evaluator.dropKeys();
  }

  load(bytes: Uint8Array): Handle {
    return this.evaluator.load(this.wire.inputResidues(bytes));
  }

  save(ciphertext: Handle, scale: number): Uint8Array {
    return this.wire.resultBytes(this.evaluator.save(ciphertext), scale);
  }

  coefficients(ciphertext: Handle): Uint8Array {
    const transformed = this.evaluator.transform(ciphertext, true);
    const residues = this.evaluator.save(transformed);
    this.evaluator.release(transformed);
    return residues;
  }

  linear(operation: LinearOperation, inputs: Handle[]): Handle[] {
    const { level, terms, dots, matrix } = operation;
    const spent = spentInputs(operation).map((at) => inputs[at]);
    const parts = {
      ...nativeLevels(this.wire.parameters, operation),
      inputs,
      spent,
      overwrites: overwritesInputs(operation),
      ...scheduleOf({ ...operation, inputs }, loadAddon()?.threads() ?? 1),
      dots,
      ...nativeTerms(terms),
      ...(matrix && this.matrices.of(matrix, level, specialRows(operation))),
    };
    const count = operation.plaintexts.length;
    return this.plaintexts.use([...operation.plaintexts, ...operation.biases], (handles) =>
      this.evaluator.linear({ ...parts, plaintexts: handles.slice(0, count), biases: handles.slice(count) }),
    );
  }

  square(operation: SquareOperation, inputs: Handle[]): Handle[] {
    const { shifts, paired } = operation;
    return this.plaintexts.use(shifts, (handles) =>
      this.evaluator.square({ ...nativeLevels(this.wire.parameters, operation), inputs, shifts: handles, paired }),
    );
  }

  release(ciphertext: Handle): void {
    this.evaluator.release(ciphertext);
  }

  close(): void {
    this.evaluator.close();
  }
}
