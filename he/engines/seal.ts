/**
 * The SEAL engine: every rotation, multiplication and addition by itself, on node-seal. It is the reference for the
 * native engine, and the fallback where there is no compiler. The program holds the scales, so inside this engine every
 * object has scale 1, and SEAL computes on the integers as they are.
 */
import { chunks, range } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import { conjugationStep } from '../../protocol/parameters.js';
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
import { type Dot, laneWeight, type Matrix, matrixWidth, NONE } from '../circuit/circuit.js';
import type { LinearOperation, Plaintext, SquareOperation } from '../circuit/program.js';
import type { OperationCounts } from '../cost/workload.js';
import type { CkksEngine } from './engine.js';
import { unitModulo, unitPlaintext } from './seal-unit.js';
import { WireCodec } from './wire.js';

interface KeySet {
  rotations: Map<number, GaloisKeys>;
  relinearisation?: RelinKeys;
}

export class SealEngine implements CkksEngine<CipherText> {
  /** The calls made so far. */
  readonly executed: OperationCounts = { rot: 0, pmult: 0, cmult: 0, add: 0 };
  private readonly keySets = new Map<number, KeySet>();
  private keySet = 0;

  private readonly evaluator: Evaluator;
  private readonly unitModulo = memoize((prime: number) => unitModulo(prime, this.seal.parameters.ringDegree));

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
    if (step === 0) this.keys.relinearisation = seal.load(seal.library.RelinKeys(), frame, filled, keyName(step));
    else this.keys.rotations.set(step, seal.load(seal.library.GaloisKeys(), frame, filled, keyName(step)));
  }

  useKeys(set: number): void {
    this.keySet = set;
  }

  dropKeys(): void {
    const { rotations, relinearisation } = this.keys;
    for (const key of [relinearisation, ...rotations.values()]) key?.delete();
    this.keySets.delete(this.keySet);
  }

  load(bytes: Uint8Array): CipherText {
    return this.seal.ciphertextFrom(this.wire.inputResidues(bytes), 1);
  }

  save(ciphertext: CipherText, scale: number): Uint8Array {
    return this.wire.resultBytes(this.seal.residues(ciphertext), scale);
  }

  coefficients(ciphertext: CipherText): Uint8Array {
    return Scope.run((scope) => {
      const transformed = scope.own(ciphertext.clone());
      this.evaluator.cipherTransformFromNtt(transformed, transformed);
      const bytes = 2 * ciphertext.coeffModulusSize * rowBytes(this.seal.parameters.ringDegree);
      return this.seal.save(transformed).subarray(-bytes);
    });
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

  square({ level, drops, shifts, paired }: SquareOperation, inputs: CipherText[]): CipherText[] {
    const key = this.keys.relinearisation;
    if (!key) throw new Error('expected a relinearisation key');
    const squared = (at: number) =>
      Scope.run((scope) => {
        const result = this.rotate(inputs[at], 0, level);
        const shifted = scope.own(result.clone());
        this.addPlain(shifted, shifts[at]);
        this.evaluator.multiply(result, shifted, result);
        this.executed.cmult++;
        return result;
      });
    return chunks(range(inputs.length), paired ? 2 : 1).map((parts) => {
      const [result, second] = parts.map(squared);
      if (second) this.addTurned(result, second);
      this.evaluator.relinearize(result, key, result);
      this.rescale(result, drops);
      return result;
    });
  }

  release(ciphertext: CipherText): void {
    ciphertext.delete();
  }

  close(): void {
    this.evaluator.delete();
    for (const set of this.keySets.keys()) {
      this.useKeys(set);
      this.dropKeys();
    }
  }

  private get keys(): KeySet {
    const keys = this.keySets.get(this.keySet) ?? { rotations: new Map() };
    this.keySets.set(this.keySet, keys);
    return keys;
  }

  /** A new ciphertext at `level`. */
  private rotate(input: CipherText, step: number, level: number): CipherText {
    const result = input.clone();
    while (result.coeffModulusSize > level) this.evaluator.cipherModSwitchToNext(result, result);
    if (step === 0) return result;
    const key = this.keys.rotations.get(step);
    if (!key) throw new Error(`expected a key for a rotation by ${step}`);
    if (step === conjugationStep(this.seal.parameters.ringDegree)) this.evaluator.complexConjugate(result, key, result);
    else this.evaluator.rotateVector(result, step, key, result);
    this.executed.rot++;
    return result;
  }

  /** Goes plaintext by plaintext, so that each is encoded once and only one is in memory. */
  private dots({ dots, plaintexts, level }: LinearOperation, terms: CipherText[]): CipherText[] {
    const totals = new Map<number, CipherText>();
    for (const [plaintext, uses] of usesOfPlaintexts(dots)) {
      Scope.run((scope) => {
        const factor =
          plaintext === NONE ? [] : this.encodeParts(plaintexts[plaintext], level).map((part) => scope.own(part));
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
          for (const part of factor) part.delete();
        }
        return total ?? this.seal.ciphertextFrom(new Uint8Array(16 * level * this.seal.parameters.ringDegree), 1);
      }),
    );
  }

  private weight(matrix: Matrix, entry: number, level: number): PlainText[] {
    if (!matrix.lanes) return [this.seal.constant(matrix.weights[entry], level)];
    const length = this.seal.parameters.ringDegree / 2;
    return laneWeight(matrix, entry).map((lanes) =>
      this.encode(
        Float64Array.from({ length }, (_, slot) => lanes[slot % lanes.length]),
        level,
      ),
    );
  }

  /** `total + (first + J·second)·term`, in `total` if there is one. Without any factor, the term is added as it is. */
  private accumulate(total: CipherText | undefined, term: CipherText, [first, second]: PlainText[]): CipherText {
    const product = term.clone();
    if (first) {
      this.evaluator.multiplyPlain(product, first, product);
      this.executed.pmult++;
    }
    if (second) {
      const other = term.clone();
      this.evaluator.multiplyPlain(other, second, other);
      this.addTurned(product, other);
    }
    if (!total) return product;
    this.evaluator.add(total, product, total);
    this.executed.add++;
    product.delete();
    return total;
  }

  /** `total += J·other`, which it frees. */
  private addTurned(total: CipherText, other: CipherText): void {
    this.turn(other, 1);
    this.evaluator.add(total, other, total);
    other.delete();
  }

  /** Multiplies by J or −J, where J = X^(N/2). */
  private turn(ciphertext: CipherText, sign: 1 | -1): void {
    const primes = this.seal.parameters.primes.slice(0, ciphertext.coeffModulusSize);
    const unit = unitPlaintext(
      this.seal,
      primes.map((prime) => this.unitModulo(prime)),
      sign,
    );
    this.evaluator.multiplyPlain(ciphertext, unit, ciphertext);
    unit.delete();
  }

  private addPlain(ciphertext: CipherText, plaintext: Plaintext): void {
    Scope.run((scope) => {
      const [first, second] = this.encodeParts(plaintext, ciphertext.coeffModulusSize).map((part) => scope.own(part));
      this.evaluator.addPlain(ciphertext, first, ciphertext);
      this.executed.add++;
      if (!second) return;
      this.turn(ciphertext, -1);
      this.evaluator.addPlain(ciphertext, second, ciphertext);
      this.turn(ciphertext, 1);
    });
  }

  private rescale(ciphertext: CipherText, drops: number): void {
    for (let drop = 0; drop < drops; drop++) {
      this.evaluator.rescaleToNext(ciphertext, ciphertext);
      ciphertext.setScale(1);
    }
  }

  /** One plaintext, or `a` and `b` of `a + J·b`. */
  private encodeParts({ values, scale }: Plaintext, level: number): PlainText[] {
    if (typeof values === 'number') return [this.seal.constant(Math.round(values * scale), level)];
    const scaled = values().map((value) => value * scale);
    const slots = this.seal.parameters.ringDegree / 2;
    return range(scaled.length / slots).map((index) =>
      this.encode(scaled.slice(index * slots, (index + 1) * slots), level),
    );
  }

  private encode(scaled: Float64Array, level: number): PlainText {
    const plaintext = this.seal.encode(scaled, 1);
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
