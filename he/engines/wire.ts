/** Between the bytes that cross the wire and the residues that an engine computes on. All of it is public data. */
import { range } from '../../common/arrays.js';
import type { WireBinding } from '../../native/wire/binding.js';
import { allPrimes, type Parameters } from '../../protocol/parameters.js';
import { CKKS_SCHEME } from '../../protocol/seal/format.js';
import {
  type IdOf,
  INPUT_NAME,
  keyName,
  readInput,
  readKey,
  readResult,
  type Seeded,
  unreduced,
  type WireFormat,
  writeResult,
} from '../../protocol/seal/records.js';
import { rowBytes } from '../../protocol/seal/rows.js';

/** SEAL's work on the way in, which a SealContext does, and the addon without setting SEAL up. */
export interface Expander {
  idOf: IdOf;
  /** The residues of each ciphertext. `what` names them in errors. */
  expand(seeded: Seeded, what: string): Uint8Array[];
}

/** Fresh memory is slow to touch, so all expansions share this. The collector takes it when it likes. */
let shared: WeakRef<Uint8Array> | undefined;

function room(bytes: number): Uint8Array {
  const held = shared?.deref();
  if (held && held.length >= bytes) return held.subarray(0, bytes);
  const fresh = new Uint8Array(bytes);
  shared = new WeakRef(fresh);
  return fresh;
}

export function nativeExpander(binding: WireBinding, parameters: Parameters): Expander {
  return {
    idOf: (count) =>
      binding.hashWords([CKKS_SCHEME, parameters.ringDegree, ...allPrimes(parameters).slice(0, count), 0]),
    expand(seeded, what) {
      const size = 2 * seeded.kept.length * rowBytes(seeded.ringDegree);
      const residues = room(seeded.ciphertexts.length * size);
      if (!binding.expand(seeded, residues)) throw unreduced(what);
      return range(seeded.ciphertexts.length).map((at) => residues.subarray(at * size, (at + 1) * size));
    },
  };
}

/** Residues are little-endian 64-bit words, as (polynomial, prime, coefficient). They are good until the next call. */
export class WireCodec {
  readonly parameters: Parameters;

  constructor(
    private readonly format: WireFormat,
    private readonly expander: Expander,
  ) {
    this.parameters = format.parameters;
  }

  /** `level` digits, each over the first `level` primes and the special one. */
  keyDigits(step: number, level: number, bytes: Uint8Array): Uint8Array[] {
    return this.expander.expand(readKey(this.format, step, level, bytes, this.expander.idOf), keyName(step));
  }

  /** At the top level. */
  inputResidues(bytes: Uint8Array): Uint8Array {
    return this.expander.expand(readInput(this.format, bytes, this.expander.idOf), INPUT_NAME)[0];
  }

  resultRows(bytes: Uint8Array, level: number): Float64Array[] {
    return readResult(this.format, level, bytes, this.expander.idOf);
  }

  resultBytes(residues: Uint8Array, scale: number): Uint8Array {
    return writeResult(this.format, residues, scale, this.expander.idOf);
  }
}
