/** SEAL set up for one set of parameters. It holds no key. Bytes from outside are checked here before SEAL reads them. */
import { InputError, messageOf } from '../../common/errors.js';
import { memoize } from '../../common/memoize.js';
import { allPrimes, type Parameters } from '../parameters.js';
import {
  type ByteFrame,
  type CiphertextShape,
  ciphertextFrame,
  concatenate,
  frameBytes,
  parse,
  plaintextFrame,
  serialise,
  serialiseParameters,
} from './format.js';
import {
  type CipherText,
  type CKKSEncoder,
  type Context,
  loadSeal,
  type PlainText,
  Scope,
  type SEALLibrary,
} from './library.js';
import { cutParameters, type Seeded } from './records.js';
import { rowBytes, splitRows, unpackRow } from './rows.js';
import { decompress } from './zlib.js';

interface Loadable {
  loadArray(context: Context, bytes: Uint8Array): void;
  delete(): void;
}

interface Saveable {
  saveArray(compression: SEALLibrary['ComprModeType']): Uint8Array;
}

/** Setting SEAL up takes a second or more, so a client and an evaluator in one process share the work. */
const open = new Map<string, SealContext>();

export class SealContext {
  readonly context: Context;
  readonly encoder: CKKSEncoder;
  private readonly scope = new Scope();
  private users = 1;

  /** The id of the first `count` primes, the special one last. */
  readonly idOf = memoize((count: number) =>
    Scope.run((scope) => new Uint8Array(scope.own(scope.own(this.sealParameters(count)).parmsId).values.buffer)),
  );

  /** SEAL set up for the keys of a level: its primes, and the special one. It is closed with this. */
  readonly cut = memoize((level: number): SealContext => {
    if (level === this.parameters.primes.length) return this;
    const lower = SealContext.openWith(this.library, cutParameters(this.parameters, level));
    this.scope.own({ delete: () => lower.close() });
    return lower;
  });

  /** `allLevels` is needed to compute with SEAL below the top level. It takes about three times as long. */
  static async open(parameters: Parameters, { allLevels = false } = {}): Promise<SealContext> {
    return SealContext.openWith(await loadSeal(), parameters, allLevels);
  }

  static openWith(library: SEALLibrary, parameters: Parameters, allLevels = false): SealContext {
    const name = (levels: boolean) => `${parameters.ringDegree} ${allPrimes(parameters)} ${levels}`;
    const existing = open.get(name(true)) ?? open.get(name(allLevels));
    if (existing) existing.users++;
    return existing ?? new SealContext(library, parameters, allLevels, name(allLevels));
  }

  private constructor(
    readonly library: SEALLibrary,
    readonly parameters: Parameters,
    allLevels: boolean,
    private readonly name: string,
  ) {
    const all = this.scope.own(this.sealParameters(parameters.primes.length + 1));
    // Security is checked by whoever chose or accepted the parameters, against a stricter table than SEAL's.
    this.context = this.scope.own(library.Context(all, allLevels, library.SecurityLevel.none));
    if (!this.context.parametersSet()) throw new InputError('SEAL does not accept these encryption parameters');
    this.encoder = this.scope.own(library.CKKSEncoder(this.context));
    open.set(name, this);
  }

  /** Once for each `open`. */
  close(): void {
    if (--this.users > 0) return;
    open.delete(this.name);
    this.scope.close();
  }

  shape(level: number): CiphertextShape {
    return { id: this.idOf(level), ringDegree: this.parameters.ringDegree, primes: level };
  }

  /** With the special prime. */
  keyShape(): CiphertextShape {
    return this.shape(this.parameters.primes.length + 1);
  }

  /** Uncompressed. */
  save(object: Saveable): Uint8Array {
    return object.saveArray(this.library.ComprModeType.none);
  }

  /** Loads into `target` an object that matches `frame`, compressed or not. On failure `target` is freed. */
  load<Target extends Loadable>(target: Target, frame: ByteFrame, bytes: Uint8Array, what: string): Target {
    try {
      const plain = decompress(bytes, frameBytes(frame), what);
      parse(frame, plain, what);
      target.loadArray(this.context, plain);
      return target;
    } catch (cause) {
      target.delete();
      throw cause instanceof InputError
        ? cause
        : new InputError(`${what}: SEAL refuses it: ${messageOf(cause)}`, { cause });
    }
  }

  /** The residues of each ciphertext, with its seed expanded by SEAL. */
  expand({ ringDegree, drawn, kept, ciphertexts }: Seeded, what: string): Uint8Array[] {
    const isKey = drawn.includes(this.parameters.specialPrime);
    const seal = isKey ? this.cut(drawn.length - 1) : this;
    const [seeded, expanded] = [true, false].map((isSeeded) => ciphertextFrame(seal.shape(drawn.length), isSeeded));
    const absent = new Uint8Array(rowBytes(ringDegree));
    return ciphertexts.map(({ seed, rows }) => {
      const first = drawn.map((_, row) => unpackRow(rows[kept.indexOf(row)] ?? absent, ringDegree));
      const bytes = serialise(seeded, { residues: [concatenate(first)], seed });
      const target = isKey ? this.library.PublicKey() : this.library.CipherText();
      const saved = Scope.run((scope) => this.save(scope.own(seal.load(target, seeded, bytes, what))));
      const all = splitRows(parse(expanded, saved, what).residues[0], ringDegree);
      return concatenate(all.filter((_, row) => kept.includes(row % drawn.length)));
    });
  }

  residues(ciphertext: CipherText): Uint8Array {
    return parse(ciphertextFrame(this.shape(ciphertext.coeffModulusSize), false), this.save(ciphertext), 'a ciphertext')
      .residues[0];
  }

  ciphertextFrom(residues: Uint8Array, scale: number): CipherText {
    const frame = ciphertextFrame(this.shape(residues.length / (16 * this.parameters.ringDegree)), false);
    return this.load(
      this.library.CipherText(),
      frame,
      serialise(frame, { residues: [residues], scale }),
      'a ciphertext',
    );
  }

  /** A constant polynomial has the same value at every point, so it needs neither an FFT nor an NTT. */
  constant(integer: number, level: number): PlainText {
    const { ringDegree, primes } = this.parameters;
    const residues = new BigUint64Array(level * ringDegree);
    for (const [index, prime] of primes.slice(0, level).entries()) {
      residues.fill(BigInt(((integer % prime) + prime) % prime), index * ringDegree, (index + 1) * ringDegree);
    }
    return this.plaintextFrom(residues);
  }

  /** With scale 1, from its NTT rows for the first primes. */
  plaintextFrom(residues: BigUint64Array): PlainText {
    const level = residues.length / this.parameters.ringDegree;
    const plaintext = this.library.PlainText();
    plaintext.loadArray(
      this.context,
      serialise(plaintextFrame(this.shape(level)), {
        residues: [new Uint8Array(residues.buffer, residues.byteOffset, residues.byteLength)],
      }),
    );
    return plaintext;
  }

  /** At the top level. */
  encode(values: Float64Array, scale: number): PlainText {
    const plaintext = this.library.PlainText();
    this.encoder.encode(values, scale, plaintext);
    return plaintext;
  }

  private sealParameters(count: number) {
    const parameters = this.library.EncryptionParameters(this.library.SchemeType.ckks);
    parameters.loadArray(serialiseParameters(this.parameters.ringDegree, allPrimes(this.parameters).slice(0, count)));
    return parameters;
  }
}
