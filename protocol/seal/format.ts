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
import { powerModulo } from '../modular.js';
import { conjugationStep } from '../parameters.js';

export const HEADER_BYTES = 16;
export const SEED_BYTES = 64;
export const ID_BYTES = 32;
export const CKKS_SCHEME = 2;
const BLAKE2XB = 1;

export interface CiphertextShape {
  /** SEAL's hash of the parameters at this level. */
  id: Uint8Array;
  ringDegree: number;
  primes: number;
}

type Role = 'scale' | 'residues' | 'seed' | 'level';

/** Bytes that are fixed, or the length and role of bytes that are not. */
type Piece = Uint8Array | { role: Role; length: number };

export type ByteFrame = Piece[];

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

export function frameBytes(frame: ByteFrame): number {
  return sum(frame.map((piece) => piece.length));
}

function object(members: ByteFrame): ByteFrame {
  return [
    Uint8Array.of(0x5e, 0xa1, HEADER_BYTES, 4, 1, 0, 0, 0),
    words(HEADER_BYTES + frameBytes(members)),
    ...members,
  ];
}

function residueArray(count: number): ByteFrame {
  return object([words(count), { role: 'residues', length: 8 * count }]);
}

export function ciphertextFrame({ id, ringDegree, primes }: CiphertextShape, seeded: boolean): ByteFrame {
  return object([
    ...[id, Uint8Array.of(1), words(2, ringDegree, primes)],
    { role: 'scale', length: 8 },
    words(1),
    ...residueArray((seeded ? 1 : 2) * primes * ringDegree),
    ...(seeded ? object([Uint8Array.of(BLAKE2XB), { role: 'seed', length: SEED_BYTES }]) : []),
  ]);
}

/** A set of keys has a slot for every possible rotation, or one for relinearisation, `step` 0. Ours have one in use. */
export function keyFrame(shape: CiphertextShape, step: number, seeded: boolean): ByteFrame {
  const digits = shape.primes - 1;
  const slots = step === 0 ? 1 : shape.ringDegree;
  const order = 2 * shape.ringDegree;
  const element = step === conjugationStep(shape.ringDegree) ? order - 1 : powerModulo(3, step, order);
  const slot = (element - 1) / 2;
  return object([
    ...[shape.id, words(slots), new Uint8Array(8 * slot), words(digits)],
    ...range(digits).flatMap(() => ciphertextFrame(shape, seeded)),
    new Uint8Array(8 * (slots - slot - 1)),
  ]);
}

/** Also that of a secret key. */
export function plaintextFrame({ id, ringDegree, primes }: CiphertextShape): ByteFrame {
  return object([id, words(primes * ringDegree), { role: 'scale', length: 8 }, ...residueArray(primes * ringDegree)]);
}

/** CKKS parameters: the scheme, the ring degree, the primes, and a plaintext modulus of zero. */
export function serialiseParameters(ringDegree: number, primes: number[]): Uint8Array {
  const moduli = [...primes, 0].flatMap((prime) => object([words(prime)]));
  return serialise(object([Uint8Array.of(CKKS_SCHEME), words(ringDegree, primes.length), ...moduli]), {});
}

/** What a frame leaves open: the arrays of residues in their order, and one seed and one scale for all. */
export interface FrameContent {
  residues?: Uint8Array[];
  seed?: Uint8Array;
  scale?: number;
}

export function serialise(
  frame: ByteFrame,
  { residues = [], seed = new Uint8Array(), scale = 1 }: FrameContent,
): Uint8Array {
  let taken = 0;
  return concatenate(
    frame.map((piece) => {
      if (!('role' in piece)) return piece;
      if (piece.role === 'residues') return residues[taken++];
      return piece.role === 'seed' ? seed : double(scale);
    }),
  );
}

/** Checks uncompressed bytes against their frame, and returns the pieces that it leaves open. */
export function parse(frame: ByteFrame, bytes: Uint8Array, what: string): Record<Role, Uint8Array[]> {
  const expected = frameBytes(frame);
  if (bytes.length !== expected) throw new InputError(`${what}: expected ${expected} bytes, got ${bytes.length}`);
  const open: Record<Role, Uint8Array[]> = { scale: [], residues: [], seed: [], level: [] };
  let offset = 0;
  for (const piece of frame) {
    const found = bytes.subarray(offset, offset + piece.length);
    if ('role' in piece) {
      open[piece.role].push(found);
    } else if (!sameBytes(found, piece)) {
      throw new InputError(`${what}: near byte ${offset}: not the SEAL object that these parameters call for`);
    }
    offset += piece.length;
  }
  return open;
}
