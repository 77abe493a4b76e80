/** The party that holds the secret key. Key generation, encryption, decryption and all their randomness are SEAL's. */
import { product } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import type { ClientSpec } from '../protocol/client-spec.js';
import { SealContext } from '../protocol/seal/context.js';
import { ciphertextFrame, frameBytes, parse, plaintextFrame } from '../protocol/seal/format.js';
import { Scope } from '../protocol/seal/library.js';
import { decompress } from '../protocol/seal/zlib.js';
import { inputSlots, readLogits } from './slots.js';

/** Everything in and out is a serialised SEAL object, seeded where it can be, and not compressed. */
export class Client {
  private readonly scope = new Scope();
  private readonly generator;
  private readonly secret;
  private readonly encryptor;
  private readonly decryptor;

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
    const frame = plaintextFrame(seal.keyShape(0));
    const given = secretKey && scope.own(seal.load(library.SecretKey(), frame, secretKey, 'the secret key'));
    this.generator = scope.own(library.KeyGenerator(context, given));
    this.secret = scope.own(this.generator.secretKey());
    // node-seal wants a public key even to encrypt with the secret one, which is less noisy and can be seeded.
    this.encryptor = scope.own(library.Encryptor(context, scope.own(this.generator.createPublicKey()), this.secret));
    this.decryptor = scope.own(library.Decryptor(context, this.secret));
  }

  secretKey(): Uint8Array {
    return this.seal.save(this.secret);
  }

  /** One of `spec.keySteps`. They are made one at a time because together they can outgrow SEAL's heap. */
  evaluationKey(step: number): Uint8Array {
    const { generator } = this;
    return Scope.run((scope) =>
      this.seal.save(
        scope.own(
          step === 0
            ? generator.createRelinKeysSerializable()
            : generator.createGaloisKeysSerializable(Int32Array.of(step)),
        ),
      ),
    );
  }

  /** The ciphertexts of one pass. Throws a PassError for a clip whose values are absurd. */
  encrypt(inputs: readonly Float32Array[]): Uint8Array[] {
    return inputSlots(this.spec, inputs).map((slots) => this.encryptSlots(slots));
  }

  encryptSlots(slots: Float64Array): Uint8Array {
    return Scope.run((scope) => {
      const plaintext = scope.own(this.seal.encode(slots, this.spec.inputScale));
      return this.seal.save(scope.own(this.encryptor.encryptSymmetricSerializable(plaintext)));
    });
  }

  /** The logits of a pass's first `count` clips. Throws a PassError, and never returns logits that are noise. */
  decrypt(result: Uint8Array, count: number): number[][] {
    return readLogits(this.spec, this.decryptSlots(result, this.spec.outputLevel), count);
  }

  decryptSlots(result: Uint8Array, level: number): Float64Array {
    const what = 'the result ciphertext';
    const frame = ciphertextFrame(this.seal.shape(level), false);
    const [residues] = parse(frame, decompress(result, frameBytes(frame), what), what).residues;
    const { primes } = this.spec.parameters;
    return Scope.run((scope) => {
      const scale = this.spec.outputScale * product(primes.slice(level));
      const ciphertext = scope.own(this.seal.ciphertextFrom(raiseToTop(residues, primes, level, what), scale));
      const plaintext = scope.own(this.seal.library.PlainText());
      this.decryptor.decrypt(ciphertext, plaintext);
      return this.seal.encoder.decode(plaintext);
    });
  }

  close(): void {
    this.scope.close();
    this.seal.close();
  }
}

/**
 * Multiplies a ciphertext by the primes that it has lost, which gives one at the top level with the same message at a
 * larger scale. SEAL can then decrypt it without setting up every level, which takes seconds.
 */
function raiseToTop(residues: Uint8Array, primes: number[], level: number, what: string): Uint8Array {
  const low = new BigUint64Array(Uint8Array.from(residues).buffer);
  const ringDegree = low.length / (2 * level);
  const top = new BigUint64Array(2 * primes.length * ringDegree);
  const lost = primes.slice(level).reduce((total, prime) => total * BigInt(prime), 1n);
  for (let row = 0; row < 2 * level; row++) {
    const prime = BigInt(primes[row % level]);
    const factor = lost % prime;
    const values = low.subarray(row * ringDegree, (row + 1) * ringDegree);
    if (values.some((value) => value >= prime))
      throw new InputError(`${what}: holds a residue that is not below its prime`);
    top.set(
      values.map((value) => (value * factor) % prime),
      (Math.floor(row / level) * primes.length + (row % level)) * ringDegree,
    );
  }
  return new Uint8Array(top.buffer);
}
