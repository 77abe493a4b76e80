/**
 * A row is the N residues of one polynomial modulo one prime. SEAL gives each residue a little-endian 64-bit word. A packed
 * row gives each only the bits of its prime, least significant first, with no gaps.
 */
import { range } from '../../common/arrays.js';

export const WORD_BITS = 64;

const HALF_BITS = 32;
const HALF = 2 ** HALF_BITS;

export function rowBytes(ringDegree: number, bits = WORD_BITS): number {
  return (ringDegree * bits) / 8;
}

export function splitRows(residues: Uint8Array, ringDegree: number): Uint8Array[] {
  const size = rowBytes(ringDegree);
  return range(residues.length / size).map((row) => residues.subarray(row * size, (row + 1) * size));
}

const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The same residues at another width, which they must fit. Goes by halves of 32 bits, as JavaScript's integers do. */
export function repack(row: Uint8Array, ringDegree: number, bits: number): Uint8Array {
  const width = (8 * row.length) / ringDegree;
  if (width === bits) return row;
  const source = viewOf(row);
  const target = new Int32Array((ringDegree * bits) / HALF_BITS);
  const shared = Math.min(width, bits);
  for (let index = 0; index < ringDegree; index++) {
    for (let done = 0; done < shared; done += HALF_BITS) {
      const count = Math.min(HALF_BITS, shared - done);
      writeBits(target, index * bits + done, count, readBits(source, index * width + done, count));
    }
  }
  return new Uint8Array(target.buffer);
}

function readBits(source: DataView, position: number, count: number): number {
  const [byte, shift] = [(position >>> 5) << 2, position & 31];
  const low = source.getInt32(byte, true) >>> shift;
  const value = shift + count > HALF_BITS ? low | (source.getInt32(byte + 4, true) << (HALF_BITS - shift)) : low;
  return value & (-1 >>> (HALF_BITS - count));
}

function writeBits(target: Int32Array, position: number, count: number, value: number): void {
  const shift = position & 31;
  target[position >>> 5] |= value << shift;
  if (shift + count > HALF_BITS) target[(position >>> 5) + 1] |= value >>> (HALF_BITS - shift);
}

/** The numbers in a row of words. One that is too large for a double stays above every prime. */
export function rowValues(row: Uint8Array): Float64Array {
  const view = viewOf(row);
  const values = new Float64Array(row.length / 8);
  for (let index = 0; index < values.length; index++) {
    values[index] = view.getUint32(8 * index, true) + HALF * view.getUint32(8 * index + 4, true);
  }
  return values;
}

/** A row of words. */
export function rowOf(values: Float64Array): Uint8Array {
  const halves = new Uint32Array(2 * values.length);
  for (let index = 0; index < values.length; index++) {
    const high = Math.floor(values[index] / HALF);
    halves[2 * index] = values[index] - high * HALF;
    halves[2 * index + 1] = high;
  }
  return new Uint8Array(halves.buffer);
}
