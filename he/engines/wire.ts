/** Between the bytes that cross the wire and the residues that the native engine computes on. All of it is public data. */
import type { Parameters } from '../../protocol/parameters.js';
import type { SealContext } from '../../protocol/seal/context.js';
import { ciphertextFrame, serialise } from '../../protocol/seal/format.js';
import { Scope } from '../../protocol/seal/library.js';

/** Residues are little-endian 64-bit words, as (polynomial, prime, coefficient). What it returns is good until the next call. */
export class WireCodec {
  readonly parameters: Parameters;

  constructor(private readonly seal: SealContext) {
    this.parameters = seal.parameters;
  }

  /** `level` digits, each over the first `level` primes or more, and then the special one. */
  keyDigits(step: number, level: number, bytes: Uint8Array): Uint8Array[] {
    return this.seal.expandKey(step, bytes).slice(0, level);
  }

  /** At the top level. */
  inputResidues(bytes: Uint8Array): Uint8Array {
    return Scope.run((scope) => this.seal.residues(scope.own(this.seal.loadInput(bytes))));
  }

  resultBytes(residues: Uint8Array, scale: number): Uint8Array {
    const level = residues.length / (2 * 8 * this.parameters.ringDegree);
    return serialise(ciphertextFrame(this.seal.shape(level), false), residues, scale);
  }
}
