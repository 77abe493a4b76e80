/** The native engine: the addon's kernels, on SEAL's ciphertexts and evaluation keys. It only ever sees public data. */
import { chunks } from '../../common/arrays.js';
import type { CkksBinding, Handle, NativeEvaluator, NativeLinear } from '../../native/ckks/binding.js';
import { allPrimes } from '../../protocol/parameters.js';
import type { Term } from '../compiler/circuit.js';
import type { LinearOperation, Plaintext, SquareOperation } from '../compiler/program.js';
import { plaintextKeeper } from './count.js';
import type { CkksEngine } from './engine.js';
import type { WireCodec } from './wire.js';

/** Plaintexts whose slots exist at the same time, on their way into the addon. */
const ENCODING_CHUNK = 64;

export function nativeTerms(terms: Term[]): Pick<NativeLinear, 'termInputs' | 'termSteps'> {
  return {
    termInputs: Int32Array.from(terms, ({ input }) => input),
    termSteps: Int32Array.from(terms, ({ step }) => step),
  };
}

export class NativeEngine implements CkksEngine<Handle> {
  private readonly evaluator: NativeEvaluator;
  private readonly keeper = plaintextKeeper<Plaintext>();
  private readonly encoded = new Map<Plaintext, Handle>();

  constructor(
    binding: CkksBinding,
    private readonly wire: WireCodec,
    workingBytes = 0,
  ) {
    this.evaluator = new binding.Evaluator(wire.parameters.ringDegree, allPrimes(wire.parameters));
    this.evaluator.reserve(workingBytes);
  }

  addKey(step: number, level: number, bytes: Uint8Array): void {
    this.evaluator.addKey(step, this.wire.keyDigits(step, level, bytes));
  }

  load(bytes: Uint8Array): Handle {
    return this.evaluator.load(this.wire.inputResidues(bytes));
  }

  save(ciphertext: Handle, scale: number): Uint8Array {
    return this.wire.resultBytes(this.evaluator.save(ciphertext), scale);
  }

  linear(operation: LinearOperation, inputs: Handle[]): Handle[] {
    const { level, drops, terms, dots, matrix } = operation;
    const { termInputs, termSteps } = nativeTerms(terms);
    const count = operation.plaintexts.length;
    return this.withPlaintexts([...operation.plaintexts, ...operation.biases], (handles) => {
      const [plaintexts, biases] = [handles.slice(0, count), handles.slice(count)];
      return this.evaluator.linear({ level, drops, inputs, termInputs, termSteps, plaintexts, dots, matrix, biases });
    });
  }

  square({ level, drops, shifts }: SquareOperation, inputs: Handle[]): Handle[] {
    return this.withPlaintexts(shifts, (handles) => this.evaluator.square({ level, drops, inputs, shifts: handles }));
  }

  release(ciphertext: Handle): void {
    this.evaluator.release(ciphertext);
  }

  close(): void {
    this.evaluator.close();
  }

  private withPlaintexts(plaintexts: Plaintext[], run: (handles: Handle[]) => Handle[]): Handle[] {
    const missing = [...new Set(plaintexts)].filter((plaintext) => !this.encoded.has(plaintext));
    try {
      for (const chunk of chunks(missing, ENCODING_CHUNK)) {
        const slots = chunk.map(({ values }) => (typeof values === 'number' ? values : values()));
        const handles = this.evaluator.encode(
          slots,
          Float64Array.from(chunk, ({ scale }) => scale),
        );
        for (const [at, plaintext] of chunk.entries()) this.encoded.set(plaintext, handles[at]);
      }
      return run(plaintexts.flatMap((plaintext) => this.encoded.get(plaintext) ?? []));
    } finally {
      for (const plaintext of missing) this.releaseUnlessKept(plaintext);
    }
  }

  private releaseUnlessKept(plaintext: Plaintext): void {
    const handle = this.encoded.get(plaintext);
    if (handle === undefined || typeof plaintext.values === 'number') return;
    this.keeper.isNew(plaintext);
    if (this.keeper.kept.has(plaintext)) return;
    this.evaluator.releasePlaintext(handle);
    this.encoded.delete(plaintext);
  }
}
