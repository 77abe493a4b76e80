/**
 * SEAL 4's serialisation, for the objects that cross between client, SEAL and the addon. Given the parameters, all of
 * an object's bytes are fixed but its residues, its seed and its scale. So one description of that fixed frame serves to
 * write an object, to know its size, and to check one before SEAL or the addon sees it.
 *
 *   object      header (16) · members
 *   ciphertext  parameter id (32) · NTT flag (1) · polynomials, N, primes (8 each) · scale (8) · correction (8)
 *               · object { count (8) · residues }  [ · object { generator (1) · seed (64) } ]
 *   keys        parameter id (32) · slots (8) · for each slot: digits (8) · a ciphertext for each digit
 *
 * A seeded ciphertext holds only its first polynomial; SEAL draws the second from the seed.
 */
import { range, sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';

export const HEADER_BYTES = 16;
const SEED_BYTES = 64;
const BLAKE2XB = 1;

export interface CiphertextShape {
  /** SEAL's hash of the parameters at this level. */
  id: Uint8Array;
  ringDegree: number;
  primes: number;
}

export interface KeyShape extends CiphertextShape {
  /** A set of keys has a slot for every possible rotation, or one for relinearisation. Ours have one in use. */
  slots: number;
  slot: number;
}

/** Bytes that are fixed, or the length and role of bytes that are not. */
type Piece = Uint8Array | { role: 'scale' | 'residues' | 'seed'; length: number };

export type Frame = Piece[];

export function words(...values: (number | bigint)[]): Uint8Array {
  return new Uint8Array(BigUint64Array.from(values, BigInt).buffer);
}

export function concatenate(parts: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(sum(parts.map((part) => part.length)));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

export function sameBytes(left: Uint8Array, right: Uint8Array): boolean {
  for (let at = 0; at < left.length; at++) if (left[at] !== right[at]) return false;
  return left.length === right.length;
}

const double = (value: number) => new Uint8Array(Float64Array.of(value).buffer);

export function frameBytes(frame: Frame): number {
  return sum(frame.map((piece) => piece.length));
}

function object(members: Frame): Frame {
  return [
    Uint8Array.of(0x5e, 0xa1, HEADER_BYTES, 4, 1, 0, 0, 0),
    words(HEADER_BYTES + frameBytes(members)),
    ...members,
  ];
}

function residueArray(count: number): Frame {
  return object([words(count), { role: 'residues', length: 8 * count }]);
}

export function ciphertextFrame({ id, ringDegree, primes }: CiphertextShape, seeded: boolean): Frame {
  return object([
    ...[id, Uint8Array.of(1), words(2, ringDegree, primes)],
    { role: 'scale', length: 8 },
    words(1),
    ...residueArray((seeded ? 1 : 2) * primes * ringDegree),
    ...(seeded ? object([Uint8Array.of(BLAKE2XB), { role: 'seed', length: SEED_BYTES }]) : []),
  ]);
}

export function keyFrame(shape: KeyShape, seeded: boolean): Frame {
  const digits = shape.primes - 1;
  return object([
    ...[shape.id, words(shape.slots), new Uint8Array(8 * shape.slot), words(digits)],
    ...range(digits).flatMap(() => ciphertextFrame(shape, seeded)),
    new Uint8Array(8 * (shape.slots - shape.slot - 1)),
  ]);
}

/** Also that of a secret key. */
export function plaintextFrame({ id, ringDegree, primes }: CiphertextShape): Frame {
  return object([id, words(primes * ringDegree), { role: 'scale', length: 8 }, ...residueArray(primes * ringDegree)]);
}

/** CKKS parameters: the scheme, the ring degree, the primes, and a plaintext modulus of zero. */
export function serialiseParameters(ringDegree: number, primes: number[]): Uint8Array {
  const moduli = [...primes, 0].flatMap((prime) => object([words(prime)]));
  return serialise(object([Uint8Array.of(2), words(ringDegree, primes.length), ...moduli]), new Uint8Array(), 1);
}

/** Writes a frame that has no seed and at most one array of residues. */
export function serialise(frame: Frame, residues: Uint8Array, scale: number): Uint8Array {
  return concatenate(
    frame.map((piece) => ('role' in piece ? (piece.role === 'scale' ? double(scale) : residues) : piece)),
  );
}

/** Checks an uncompressed object against its frame, and returns its arrays of residues and its scales. */
export function parse(frame: Frame, bytes: Uint8Array, what: string): { residues: Uint8Array[]; scales: number[] } {
  const expected = frameBytes(frame);
  if (bytes.length !== expected) throw new InputError(`${what}: expected ${expected} bytes, got ${bytes.length}`);
  const residues: Uint8Array[] = [];
  const scales: number[] = [];
  let offset = 0;
  for (const piece of frame) {
    const found = bytes.subarray(offset, offset + piece.length);
    if (!('role' in piece)) {
      if (!sameBytes(found, piece)) {
        throw new InputError(`${what}: near byte ${offset}: not the SEAL object that these parameters call for`);
      }
    } else if (piece.role === 'residues') {
      residues.push(found);
    } else if (piece.role === 'scale') {
      scales.push(new DataView(found.buffer, found.byteOffset).getFloat64(0, true));
    }
    offset += piece.length;
  }
  return { residues, scales };
}
