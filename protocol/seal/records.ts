/**
 * Keys and ciphertexts as they travel: SEAL's own objects, or where the spec says `compact`, only what is not known
 * beforehand. Each form has an exact size.
 *
 *   key      the level that it was made at (1) · for each digit of its level: seed · packed rows of that level, and
 *            of the special prime
 *   input    seed · packed rows of the top level
 *   result   for both polynomials: packed rows of its level
 *
 * The packing can make an input or a result shorter still: see short-request.ts and short-response.ts.
 */
import { maxAbs, range, sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Packing } from '../packing.js';
import { allPrimes, type Parameters, primeBits } from '../parameters.js';
import {
  type ByteFrame,
  type CiphertextShape,
  ciphertextFrame,
  frameBytes,
  ID_BYTES,
  keyFrame,
  parse,
  plaintextFrame,
  SEED_BYTES,
  serialise,
} from './format.js';
import { type Packable, packRows, rowBytes, rowValues, splitRows, unpackRow } from './rows.js';
import { orbitCount, spreadOrbits, sumOrbits } from './short-request.js';
import { type ShortResponse, shortResponseBytes } from './short-response.js';
import { compress, decompress } from './zlib.js';

/** The part of a client spec that decides the bytes. */
export interface WireFormat {
  parameters: Parameters;
  compact?: true;
  keySteps?: number[];
  keyLevels?: number[];
  packing?: Pick<Packing, 'trace' | 'output'>;
  responseBits?: number;
}

/** Ciphertexts whose second polynomial is still a seed. A key has one for each digit. */
export interface Seeded {
  ringDegree: number;
  /** The primes that the seeds were drawn over, and the indices of those that have rows. */
  drawn: number[];
  kept: number[];
  ciphertexts: { seed: Uint8Array; rows: Uint8Array[] }[];
}

/** SEAL's hash of a ring and the first `count` of all primes, which its objects carry. */
export type IdOf = (count: number) => Uint8Array;

const ANY_ID: IdOf = () => new Uint8Array(ID_BYTES);

function shapeOf({ parameters }: WireFormat, primes: number, idOf = ANY_ID): CiphertextShape {
  return { id: idOf(primes), ringDegree: parameters.ringDegree, primes };
}

const topLevel = ({ parameters }: WireFormat) => parameters.primes.length;

/** `step` 0 is the relinearisation key. */
export function keyLevel(format: WireFormat, step: number): number {
  return format.keyLevels?.[format.keySteps?.indexOf(step) ?? -1] ?? topLevel(format);
}

/** The parameters of a key at `level`. */
export function cutParameters(parameters: Parameters, level: number): Parameters {
  return { ...parameters, primes: parameters.primes.slice(0, level) };
}

function packedRows(residues: number, primes: number[]): ByteFrame {
  return primes.map((prime) => ({ role: 'residues', length: rowBytes(residues, primeBits(prime)) }));
}

function packedCiphertext(residues: number, primes: number[]): ByteFrame {
  return [{ role: 'seed', length: SEED_BYTES }, ...packedRows(residues, primes)];
}

function keyRecord(format: WireFormat, step: number, idOf?: IdOf): ByteFrame {
  if (!format.compact) return keyFrame(shapeOf(format, topLevel(format) + 1, idOf), step, true);
  const cut = cutParameters(format.parameters, keyLevel(format, step));
  return [{ role: 'level', length: 1 }, ...cut.primes.flatMap(() => packedCiphertext(cut.ringDegree, allPrimes(cut)))];
}

function inputRecord(format: WireFormat, idOf?: IdOf): ByteFrame {
  const { ringDegree, primes } = format.parameters;
  const trace = format.packing?.trace;
  return format.compact
    ? packedCiphertext(trace ? orbitCount(trace) : ringDegree, primes)
    : ciphertextFrame(shapeOf(format, primes.length, idOf), true);
}

function resultRecord(format: WireFormat, level: number, idOf?: IdOf): ByteFrame {
  if (!format.compact) return ciphertextFrame(shapeOf(format, level, idOf), false);
  const { ringDegree, primes } = cutParameters(format.parameters, level);
  return packedRows(ringDegree, [...primes, ...primes]);
}

export const keyBytes = (format: WireFormat, step: number) => frameBytes(keyRecord(format, step));
export const inputBytes = (format: WireFormat) => frameBytes(inputRecord(format));
export const secretKeyBytes = (format: WireFormat) => frameBytes(plaintextFrame(shapeOf(format, topLevel(format) + 1)));

/** Undefined where a result travels whole. */
export function shortResponseOf({ parameters, packing, responseBits: bits }: WireFormat): ShortResponse | undefined {
  const period = packing?.output.period;
  return bits && period ? { ringDegree: parameters.ringDegree, period, bits } : undefined;
}

export function resultBytes(format: WireFormat & { outputLevel: number }): number {
  const short = shortResponseOf(format);
  return short ? shortResponseBytes(short) : frameBytes(resultRecord(format, format.outputLevel));
}

/** Of all keys, and of the request and the response for one pass; before `toRecord`. */
export function wireSizes(
  spec: WireFormat & { keySteps: number[]; outputLevel: number; packing: { ciphertexts: number } },
) {
  return {
    keyBytes: sum(spec.keySteps.map((step) => keyBytes(spec, step))),
    requestBytes: spec.packing.ciphertexts * inputBytes(spec),
    responseBytes: resultBytes(spec),
  };
}

/** For a file: SEAL's objects are compressed, unless that would make them longer than a record may be. */
export function toRecord({ compact }: Pick<WireFormat, 'compact'>, bytes: Uint8Array): Uint8Array {
  const compressed = compact ? bytes : compress(bytes);
  return compressed.length < bytes.length ? compressed : bytes;
}

/** The pieces of a record, with its residues row by row. */
function read({ compact, parameters }: WireFormat, frame: ByteFrame, record: Uint8Array, what: string) {
  const pieces = parse(frame, compact ? record : decompress(record, frameBytes(frame), what), what);
  const rows = compact ? pieces.residues : pieces.residues.flatMap((part) => splitRows(part, parameters.ringDegree));
  return { rows, seeds: pieces.seed, levels: pieces.level };
}

function withWidths(rows: Uint8Array[], primes: number[]): Packable[] {
  return rows.map((row, at) => ({ row, bits: primeBits(primes[at % primes.length]) }));
}

/** The rows that a key at `level` needs, of those that it has: the first ones, and the special prime's. */
export function cutRows<Row>(rows: Row[], level: number): Row[] {
  return [...rows.slice(0, level), ...rows.slice(-1)];
}

export function keyName(step: number): string {
  return step === 0 ? 'the relinearisation key' : `the key for step ${step}`;
}

/** For `packRows`, from a seeded key that SEAL made with the parameters of `madeAt`, a level no lower than the key's own. */
export function keyParts(format: WireFormat, step: number, object: Uint8Array, madeAt: number, idOf: IdOf): Packable[] {
  if (!format.compact) return [object];
  const cut = cutParameters(format.parameters, keyLevel(format, step));
  const { ringDegree, primes } = cut;
  const { residues, seed } = parse(keyFrame(shapeOf(format, madeAt + 1, idOf), step, true), object, keyName(step));
  const digits = range(primes.length).flatMap((digit) => [
    seed[digit],
    ...withWidths(cutRows(splitRows(residues[digit], ringDegree), primes.length), allPrimes(cut)),
  ]);
  return [Uint8Array.of(madeAt), ...digits];
}

/** The part of a key that serves `level` and below. */
export function readKey(format: WireFormat, step: number, level: number, record: Uint8Array, idOf: IdOf): Seeded {
  const { rows, seeds, levels } = read(format, keyRecord(format, step, idOf), record, keyName(step));
  const madeAt = levels[0]?.[0] ?? topLevel(format);
  const digits = seeds.length;
  if (madeAt < digits || madeAt > topLevel(format)) {
    throw new InputError(`${keyName(step)}: expected a level from ${digits} to ${topLevel(format)}, got ${madeAt}`);
  }
  return {
    ringDegree: format.parameters.ringDegree,
    drawn: allPrimes(cutParameters(format.parameters, madeAt)),
    kept: cutRows(range(madeAt + 1), level),
    ciphertexts: seeds.slice(0, level).map((seed, digit) => ({
      seed,
      rows: cutRows(rows.slice(digit * (digits + 1), (digit + 1) * (digits + 1)), level),
    })),
  };
}

export const INPUT_NAME = 'an input ciphertext';

/** From SEAL's seeded ciphertext. */
export function writeInput(format: WireFormat, object: Uint8Array, idOf: IdOf): Uint8Array {
  if (!format.compact) return object;
  const { ringDegree, primes } = format.parameters;
  const { residues, seed } = parse(ciphertextFrame(shapeOf(format, primes.length, idOf), true), object, INPUT_NAME);
  const trace = format.packing?.trace;
  const rows = splitRows(residues[0], ringDegree).map((row, at) => (trace ? sumOrbits(row, primes[at], trace) : row));
  return packRows([...seed, ...withWidths(rows, primes)]);
}

export function readInput(format: WireFormat, record: Uint8Array, idOf: IdOf): Seeded {
  const { ringDegree, primes } = format.parameters;
  const { rows: sent, seeds } = read(format, inputRecord(format, idOf), record, INPUT_NAME);
  const trace = format.packing?.trace;
  const rows = trace ? spreadOrbits(sent, ringDegree, trace) : sent;
  return { ringDegree, drawn: primes, kept: range(primes.length), ciphertexts: [{ seed: seeds[0], rows }] };
}

/** From SEAL's residues of both polynomials. */
export function writeResult(format: WireFormat, residues: Uint8Array, scale: number, idOf: IdOf): Uint8Array {
  const { ringDegree, primes } = format.parameters;
  const rows = splitRows(residues, ringDegree);
  const level = rows.length / 2;
  return format.compact
    ? packRows(withWidths(rows, primes.slice(0, level)))
    : serialise(resultRecord(format, level, idOf), { residues: [residues], scale });
}

/** The rows of both polynomials of a whole result. */
export function readResult(format: WireFormat, level: number, record: Uint8Array, idOf: IdOf): Float64Array[] {
  const { ringDegree, primes } = format.parameters;
  const what = 'the result ciphertext';
  return read(format, resultRecord(format, level, idOf), record, what).rows.map((row, at) => {
    const values = rowValues(unpackRow(row, ringDegree));
    if (maxAbs(values) >= primes[at % level]) throw unreduced(what);
    return values;
  });
}

export function unreduced(what: string): InputError {
  return new InputError(`${what}: holds a residue that is not below its prime`);
}
