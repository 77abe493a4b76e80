/**
 * A row is the N residues of one polynomial modulo one prime. SEAL gives each residue a little-endian 64-bit word. A packed
 * row gives each only the bits of its prime, least significant first, with no gaps.
 */
import { maxAbs, range, sum } from '../../common/arrays.js';

const WORD_BITS = 64;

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

/** A row of words whose residues fit `bits` < 64, or bytes that go as they are. */
export type Packable = { row: Uint8Array; bits: number } | Uint8Array;

/** To move the parts to another thread without a copy. */
export function buffersOf(parts: Packable[]): ArrayBuffer[] {
  const buffers = new Set(parts.map((part) => ('row' in part ? part.row : part).buffer));
  return [...buffers].filter((buffer) => buffer instanceof ArrayBuffer);
}

/** One after another. */
export function packRows(parts: Packable[]): Uint8Array {
  const lengths = parts.map((part) => ('row' in part ? rowBytes(part.row.length / 8, part.bits) : part.length));
  const packed = new Uint8Array(sum(lengths));
  // Two spare halves take the zeros beyond the last residue.
  const halves = new Int32Array(maxAbs(lengths.filter((_, at) => 'row' in parts[at])) / 4 + 2);
  let offset = 0;
  for (const [at, part] of parts.entries()) {
    if ('row' in part) packRow(part.row, part.bits, halves);
    packed.set('row' in part ? new Uint8Array(halves.buffer, 0, lengths[at]) : part, offset);
    offset += lengths[at];
  }
  return packed;
}

/** It goes by halves of 32 bits, as JavaScript's integers do. */
function packRow(row: Uint8Array, bits: number, target: Int32Array): void {
  const source = viewOf(row);
  const count = row.length / 8;
  target[0] = 0;
  for (let index = 0, position = 0; index < count; index++, position += bits) {
    const low = source.getInt32(8 * index, true);
    const high = source.getInt32(8 * index + 4, true);
    const at = position >>> 5;
    const shift = position & 31;
    target[at] |= low << shift;
    target[at + 1] = (high << shift) | ((low >>> 1) >>> (31 - shift));
    target[at + 2] = (high >>> 1) >>> (31 - shift);
  }
}

/** A row of words, from one that is packed or not. */
export function unpackRow(row: Uint8Array, ringDegree: number): Uint8Array {
  const bits = (8 * row.length) / ringDegree;
  if (bits === WORD_BITS) return row;
  const halves = new Int32Array(2 * ringDegree);
  unpackInto(row, ringDegree, halves, 1);
  return new Uint8Array(halves.buffer);
}

/** Writes `count` packed residues as words, `stride` words apart. */
export function unpackInto(row: Uint8Array, count: number, halves: Int32Array, stride: number): void {
  const bits = (8 * row.length) / count;
  const source = new Int32Array(row.length / 4 + 2);
  new Uint8Array(source.buffer).set(row);
  const lowMask = bits < HALF_BITS ? (1 << bits) - 1 : -1;
  const highMask = bits > HALF_BITS ? (1 << (bits - HALF_BITS)) - 1 : 0;
  for (let index = 0, position = 0; index < count * stride; index += stride, position += bits) {
    const at = position >>> 5;
    const shift = position & 31;
    halves[2 * index] = ((source[at] >>> shift) | ((source[at + 1] << 1) << (31 - shift))) & lowMask;
    halves[2 * index + 1] = ((source[at + 1] >>> shift) | ((source[at + 2] << 1) << (31 - shift))) & highMask;
  }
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

/** Rows of words, one after another. */
export function wordsOf(rows: Float64Array[]): Uint8Array {
  const size = 2 * rows[0].length;
  const halves = new Uint32Array(rows.length * size);
  for (const [at, values] of rows.entries()) writeWords(values, halves.subarray(at * size));
  return new Uint8Array(halves.buffer);
}

function writeWords(values: Float64Array, halves: Uint32Array): void {
  for (let index = 0; index < values.length; index++) {
    const high = Math.floor(values[index] / HALF);
    halves[2 * index] = values[index] - high * HALF;
    halves[2 * index + 1] = high;
  }
}
