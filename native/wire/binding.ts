/** The functions of `wire/wire_binding.cc`. Each checks its arguments and throws on a bad one. */

/** See `wire/expand.h`. */
export interface NativeSeeded {
  ringDegree: number;
  drawn: number[];
  kept: number[];
  ciphertexts: { seed: Uint8Array; rows: Uint8Array[] }[];
}

export interface WireBinding {
  /** Fills `out` with SEAL's residues. False if a row holds a residue that is not below its prime. */
  expand(seeded: NativeSeeded, out: Uint8Array): boolean;
  /** BLAKE2b-256 of 64-bit words. */
  hashWords(words: number[]): Uint8Array;
}
