/** The party that holds the secret key. Key generation, encryption, decryption and all their randomness are SEAL's. */
import { product } from '../common/arrays.js';
import { memoize } from '../common/memoize.js';
import type { ClientSpec } from '../protocol/client-spec.js';
import { multiplyModulo } from '../protocol/modular.js';
import { foldSlots } from '../protocol/packing.js';
import { conjugationStep } from '../protocol/parameters.js';
import { SealContext } from '../protocol/seal/context.js';
import { concatenate, HEADER_BYTES, ID_BYTES, parse, plaintextFrame, serialise } from '../protocol/seal/format.js';
import { Scope, type SEALLibrary } from '../protocol/seal/library.js';
import {
  cutParameters,
  cutRows,
  keyParts,
  readResult,
  shortResponseOf,
  type WireFormat,
  writeInput,
} from '../protocol/seal/records.js';
import { type Packable, packRows, splitRows, wordsOf } from '../protocol/seal/rows.js';
import { readShortResponse } from '../protocol/seal/short-response.js';
import { makingLevels } from './key-levels.js';
import { type Input, inputSlots, readLogits } from './slots.js';

const SECRET_NAME = 'the secret key';

function loadSecret(seal: SealContext, bytes: Uint8Array) {
  return seal.load(seal.library.SecretKey(), plaintextFrame(seal.keyShape()), bytes, SECRET_NAME);
}

/** Makes a key for a secret of its own, and throws both away. SEAL's loops are then optimised, for every thread. */
export function warmUp(seal: SealContext): void {
  Scope.run((scope) => {
    const generator = scope.own(seal.library.KeyGenerator(seal.context));
    seal.save(scope.own(generator.createGaloisKeysSerializable(Int32Array.of(1))));
  });
}

/** Makes the evaluation keys of a secret key. It sets SEAL up only for the levels that it is asked for. */
export class KeyMaker {
  private readonly scope = new Scope();

  private readonly at = memoize((level: number) => {
    const { parameters } = this.format;
    const { ringDegree, primes } = parameters;
    const seal = SealContext.openWith(this.library, cutParameters(parameters, level));
    this.scope.own({ delete: () => seal.close() });
    // The secret key for fewer primes is the same one without their rows.
    const id = this.secretKey.subarray(HEADER_BYTES, HEADER_BYTES + ID_BYTES);
    const [whole] = parse(
      plaintextFrame({ id, ringDegree, primes: primes.length + 1 }),
      this.secretKey,
      SECRET_NAME,
    ).residues;
    const residues = [concatenate(cutRows(splitRows(whole, ringDegree), level))];
    const secret = this.scope.own(loadSecret(seal, serialise(plaintextFrame(seal.keyShape()), { residues })));
    return { seal, generator: this.scope.own(this.library.KeyGenerator(seal.context, secret)) };
  });

  /** `secretKey` is what `Client.secretKey` gives. */
  constructor(
    private readonly library: SEALLibrary,
    private readonly format: WireFormat,
    private readonly secretKey: Uint8Array,
  ) {}

  /** `level` is that of `makingLevels`, or higher. The key is for `packRows`. */
  make(step: number, level: number): Packable[] {
    const { seal, generator } = this.at(level);
    // SEAL takes a rotation by 0 for the conjugation.
    const conjugation = conjugationStep(seal.parameters.ringDegree);
    return Scope.run((scope) => {
      const key =
        step === 0
          ? generator.createRelinKeysSerializable()
          : generator.createGaloisKeysSerializable(Int32Array.of(step === conjugation ? 0 : step));
      return keyParts(this.format, step, seal.save(scope.own(key)), level, seal.idOf);
    });
  }

  close(): void {
    this.scope.close();
  }
}

/** Keys and ciphertexts come and go in the spec's wire form. What it gives is not compressed. */
export class Client {
  private readonly scope = new Scope();
  private readonly secret;
  private readonly generator;
  private encryptor: ReturnType<SEALLibrary['Encryptor']> | undefined;
  private readonly decryptor;
  private readonly keyMaker: KeyMaker;
  private levels: Map<number, number> | undefined;

  /** Makes a new secret key unless it is given one. Does not check the parameters' security. */
  static async create(spec: ClientSpec, secretKey?: Uint8Array): Promise<Client> {
    const seal = await SealContext.open(spec.parameters);
    try {
      return new Client(spec, seal, secretKey);
    } catch (error) {
      seal.close();
      throw error;
    }
  }

  private constructor(
    readonly spec: ClientSpec,
    private readonly seal: SealContext,
    secretKey: Uint8Array | undefined,
  ) {
    const { library, context } = seal;
    const { scope } = this;
    this.generator = scope.own(library.KeyGenerator(context, secretKey && scope.own(loadSecret(seal, secretKey))));
    this.secret = scope.own(this.generator.secretKey());
    this.decryptor = scope.own(library.Decryptor(context, this.secret));
    this.keyMaker = new KeyMaker(library, spec, this.secretKey());
  }

  /** SEAL's own object, whatever the wire form. */
  secretKey(): Uint8Array {
    return this.seal.save(this.secret);
  }

  /** One of `spec.keySteps`. They are made one at a time because together they can outgrow SEAL's heap. */
  evaluationKey(step: number): Uint8Array {
    return packRows(this.unpackedKey(step));
  }

  unpackedKey(step: number): Packable[] {
    this.levels ??= makingLevels(this.spec);
    return this.keyMaker.make(step, this.levels.get(step) ?? this.spec.parameters.primes.length);
  }

  /** The ciphertexts of one pass. Throws a PassError for a clip that is `unusable`. */
  encrypt(inputs: readonly Input[]): Uint8Array[] {
    return inputSlots(this.spec, inputs).map((slots) => this.encryptSlots(slots));
  }

  encryptSlots(slots: Float64Array): Uint8Array {
    const { seal, spec } = this;
    // node-seal wants a public key even to encrypt with the secret one, which is less noisy and can be seeded.
    this.encryptor ??= this.scope.own(
      seal.library.Encryptor(seal.context, this.scope.own(this.generator.createPublicKey()), this.secret),
    );
    const { encryptor } = this;
    return Scope.run((scope) => {
      const plaintext = scope.own(seal.encode(slots, spec.inputScale));
      return writeInput(spec, seal.save(scope.own(encryptor.encryptSymmetricSerializable(plaintext))), seal.idOf);
    });
  }

  /** The logits of a pass's first `count` clips. Throws a PassError, and never returns logits that are noise. */
  decrypt(result: Uint8Array, count: number): number[][] {
    return readLogits(this.spec, this.decryptSlots(result, this.spec.outputLevel), count);
  }

  /** All slots of a whole result, or one period of a short one. */
  decryptSlots(result: Uint8Array, level: number): Float64Array {
    const { seal, spec } = this;
    const { primes } = spec.parameters;
    const short = shortResponseOf(spec);
    const rows = short ? readShortResponse(short, primes, result) : readResult(spec, level, result, seal.idOf);
    const residues = raiseToTop(rows, primes);
    const slots = Scope.run((scope) => {
      const ciphertext = scope.own(seal.ciphertextFrom(residues, spec.outputScale * product(primes.slice(level))));
      const plaintext = scope.own(seal.library.PlainText());
      this.decryptor.decrypt(ciphertext, plaintext);
      return seal.encoder.decode(plaintext);
    });
    // The coefficients that were not sent decrypt to noise, which has no part in the mean.
    return short ? foldSlots(slots, short.period) : slots;
  }

  close(): void {
    this.keyMaker.close();
    this.scope.close();
    this.seal.close();
  }
}

/**
 * Multiplies a ciphertext by the primes that it has lost, which gives one at the top level with the same message at a
 * larger scale. SEAL can then decrypt it without setting up every level, which takes seconds.
 */
function raiseToTop(rows: Float64Array[], primes: number[]): Uint8Array {
  const level = rows.length / 2;
  const lost = primes.slice(level);
  for (const [at, row] of rows.entries()) {
    const prime = primes[at % level];
    const factor = lost.reduce((total, other) => multiplyModulo(total, other % prime, prime), 1);
    multiplyRow(row, factor, prime);
  }
  const zero = new Float64Array(rows[0].length);
  const zeros = lost.map(() => zero);
  return wordsOf([...rows.slice(0, level), ...zeros, ...rows.slice(level), ...zeros]);
}

function multiplyRow(row: Float64Array, factor: number, prime: number): void {
  for (let index = 0; index < row.length; index++) row[index] = multiplyModulo(row[index], factor, prime);
}
