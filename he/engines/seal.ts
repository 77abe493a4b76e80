/**
 * The SEAL engine: every rotation, multiplication and addition by itself, on node-seal. It is the reference for the
 * native engine, and the fallback where there is no compiler. The program holds the scales, so inside this engine every
 * object has scale 1, and SEAL computes on the integers as they are.
 */
import { range } from '../../common/arrays.js';
import type { SealContext } from '../../protocol/seal/context.js';
import { concatenate, keyFrame, serialise } from '../../protocol/seal/format.js';
import {
  type CipherText,
  type Evaluator,
  type GaloisKeys,
  type PlainText,
  type RelinKeys,
  Scope,
} from '../../protocol/seal/library.js';
import { keyName } from '../../protocol/seal/records.js';
import { rowBytes, splitRows } from '../../protocol/seal/rows.js';
import { type Dot, type Matrix, matrixWidth, NONE } from '../compiler/circuit.js';
import type { LinearOperation, Plaintext, SquareOperation } from '../compiler/program.js';
import type { CkksEngine } from './engine.js';
import { WireCodec } from './wire.js';
import type { OperationCounts } from './workload.js';

export class SealEngine implements CkksEngine<CipherText> {
  /** The calls made so far. */
  readonly executed: OperationCounts = { rot: 0, pmult: 0, cmult: 0, add: 0 };
  private readonly rotationKeys = new Map<number, GaloisKeys>();
  private relinearisationKey: RelinKeys | undefined;

  private readonly evaluator: Evaluator;

  /** `seal` must have all levels. Without a `wire`, keys and ciphertexts are SEAL's own objects. */
  constructor(
    private readonly seal: SealContext,
    private readonly wire = new WireCodec({ parameters: seal.parameters }, seal),
  ) {
    this.evaluator = seal.library.Evaluator(seal.context);
  }

  /** SEAL wants a key for the top level, and reads none of the zeros that fill one up to it. */
  addKey(step: number, level: number, bytes: Uint8Array): void {
    const { seal } = this;
    const { ringDegree, primes } = seal.parameters;
    const digits = this.wire.keyDigits(step, level, bytes);
    const gap = new Uint8Array((primes.length - level) * rowBytes(ringDegree));
    const residues = primes.map((_, digit) => {
      if (digit >= level) return new Uint8Array(2 * (primes.length + 1) * rowBytes(ringDegree));
      const rows = splitRows(digits[digit], ringDegree);
      return concatenate(rows.flatMap((row, at) => (at % (level + 1) === level ? [gap, row] : [row])));
    });
    const frame = keyFrame(seal.keyShape(), step, false);
    const filled = serialise(frame, { residues });
    if (step === 0) this.relinearisationKey = seal.load(seal.library.RelinKeys(), frame, filled, keyName(step));
    else this.rotationKeys.set(step, seal.load(seal.library.GaloisKeys(), frame, filled, keyName(step)));
  }

  load(bytes: Uint8Array): CipherText {
    return this.seal.ciphertextFrom(this.wire.inputResidues(bytes), 1);
  }

  save(ciphertext: CipherText, scale: number): Uint8Array {
    return this.wire.resultBytes(this.seal.residues(ciphertext), scale);
  }

  linear(operation: LinearOperation, inputs: CipherText[]): CipherText[] {
    const { level, matrix, dots, biases } = operation;
    const results = Scope.run((scope) => {
      const terms = operation.terms.map(({ input, step }) => scope.own(this.rotate(inputs[input], step, level)));
      const sums = dots.length > 0 ? this.dots(operation, terms).map((sum) => scope.own(sum)) : terms;
      return matrix ? this.combine(matrix, sums, level) : sums.map((sum) => sum.clone());
    });
    for (const [at, result] of results.entries()) {
      this.rescale(result, operation.drops);
      if (biases.length > 0) this.addPlain(result, biases[at]);
    }
    return results;
  }

  square({ level, drops, shifts }: SquareOperation, inputs: CipherText[]): CipherText[] {
    const key = this.relinearisationKey;
    if (!key) throw new Error('expected a relinearisation key');
    return inputs.map((input, at) =>
      Scope.run((scope) => {
        const result = this.rotate(input, 0, level);
        const shifted = scope.own(result.clone());
        this.addPlain(shifted, shifts[at]);
        this.evaluator.multiply(result, shifted, result);
        this.evaluator.relinearize(result, key, result);
        this.executed.cmult++;
        this.rescale(result, drops);
        return result;
      }),
    );
  }

  release(ciphertext: CipherText): void {
    ciphertext.delete();
  }

  close(): void {
    this.evaluator.delete();
    this.relinearisationKey?.delete();
    for (const key of this.rotationKeys.values()) key.delete();
  }

  /** A new ciphertext at `level`. */
  private rotate(input: CipherText, step: number, level: number): CipherText {
    const result = input.clone();
    while (result.coeffModulusSize > level) this.evaluator.cipherModSwitchToNext(result, result);
    if (step === 0) return result;
    const key = this.rotationKeys.get(step);
    if (!key) throw new Error(`expected a key for a rotation by ${step}`);
    this.evaluator.rotateVector(result, step, key, result);
    this.executed.rot++;
    return result;
  }

  /** Goes plaintext by plaintext, so that each is encoded once and only one is in memory. */
  private dots({ dots, plaintexts, level }: LinearOperation, terms: CipherText[]): CipherText[] {
    const totals = new Map<number, CipherText>();
    for (const [plaintext, uses] of usesOfPlaintexts(dots)) {
      Scope.run((scope) => {
        const factor = plaintext === NONE ? undefined : scope.own(this.encode(plaintexts[plaintext], level));
        for (const { dot, term } of uses) totals.set(dot, this.accumulate(totals.get(dot), terms[term], factor));
      });
    }
    return dots.flatMap((_, dot) => totals.get(dot) ?? []);
  }

  private combine(matrix: Matrix, sums: CipherText[], level: number): CipherText[] {
    const width = matrixWidth(matrix);
    return range(matrix.columns.length / width).flatMap((run) =>
      range(matrix.rows).map((row) => {
        let total: CipherText | undefined;
        for (const [at, column] of matrix.columns.subarray(run * width, (run + 1) * width).entries()) {
          if (column === NONE) continue;
          const factor = this.weight(matrix, row * width + at, level);
          total = this.accumulate(total, sums[column], factor);
          factor.delete();
        }
        return total ?? this.seal.ciphertextFrom(new Uint8Array(16 * level * this.seal.parameters.ringDegree), 1);
      }),
    );
  }

  private weight({ weights, lanes }: Matrix, entry: number, level: number): PlainText {
    if (!lanes) return this.seal.constant(weights[entry], level);
    const length = this.seal.parameters.ringDegree / 2;
    const values = () => Float64Array.from({ length }, (_, slot) => weights[entry * lanes + (slot % lanes)]);
    return this.encode({ values, scale: 1 }, level);
  }

  /** `total + factor·term`, in `total` if there is one. */
  private accumulate(total: CipherText | undefined, term: CipherText, factor: PlainText | undefined): CipherText {
    const product = term.clone();
    if (factor) {
      this.evaluator.multiplyPlain(product, factor, product);
      this.executed.pmult++;
    }
    if (!total) return product;
    this.evaluator.add(total, product, total);
    this.executed.add++;
    product.delete();
    return total;
  }

  private addPlain(ciphertext: CipherText, plaintext: Plaintext): void {
    const encoded = this.encode(plaintext, ciphertext.coeffModulusSize);
    this.evaluator.addPlain(ciphertext, encoded, ciphertext);
    this.executed.add++;
    encoded.delete();
  }

  private rescale(ciphertext: CipherText, drops: number): void {
    for (let drop = 0; drop < drops; drop++) {
      this.evaluator.rescaleToNext(ciphertext, ciphertext);
      ciphertext.setScale(1);
    }
  }

  private encode({ values, scale }: Plaintext, level: number): PlainText {
    if (typeof values === 'number') return this.seal.constant(Math.round(values * scale), level);
    const plaintext = this.seal.encode(
      values().map((value) => value * scale),
      1,
    );
    for (let at = this.seal.parameters.primes.length; at > level; at--)
      this.evaluator.plainModSwitchToNext(plaintext, plaintext);
    return plaintext;
  }
}

function usesOfPlaintexts(dots: Dot[]): Map<number, { dot: number; term: number }[]> {
  const uses = new Map<number, { dot: number; term: number }[]>();
  for (const [dot, { terms, plaintexts }] of dots.entries()) {
    for (const [entry, plaintext] of plaintexts.entries()) {
      const list = uses.get(plaintext) ?? [];
      list.push({ dot, term: terms[entry] });
      uses.set(plaintext, list);
    }
  }
  return uses;
}
