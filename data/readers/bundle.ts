/**
 * Arrays with their labels, as a program saves its variables: an array, a list of arrays, a pair of features and
 * labels, a list of such pairs or of records, or a dict of any of these. Pickles and MATLAB files hold them.
 */
import { InputError } from '../../common/errors.js';
import { listNames } from '../labels/labels.js';
import { NdArray } from '../python/array.js';
import { isNumeric, stridesOf } from '../python/dtype.js';
import { type Role, roleIn } from '../splits/split.js';
import { memoryBytes } from '../storage/bytes.js';
import { type DataFile, stemOf, withoutExtension } from '../storage/listing.js';
import type { ClipTags, Description } from '../storage/scan.js';
import { ArrayReader } from './array-clips.js';
import { checkClipSize } from './clip.js';
import { asList, type LabelFile, labelsOfValue } from './label-file.js';
import type { Job } from './reader.js';

const DATA =
  /(?<![a-z])(x|data|features?|skel(etons?)?|keypoints?|landmarks?|joints?|poses?|pos|clips|sequences?)(?![a-z])/i;
const LABELS = /(?<![a-z])(y|labels?|targets?|class(es)?|actions?)(?![a-z])/i;
const NOT_DATA = /(?<![a-z])(scores?|names?|ids?|bbox|boxes)(?![a-z])/i;
const MAX_DEPTH = 6;

/** An array of one clip or of several, and what was found beside it. */
interface Piece {
  array: NdArray;
  name: string;
  labels?: unknown;
  role?: Role;
}

function isArrayOfNumbers(value: unknown): value is NdArray {
  return value instanceof NdArray && isNumeric(value.dtype);
}

function floatArray(name: string, shape: number[], values: Float32Array): NdArray {
  return new NdArray(name, '<f4', shape, stridesOf(shape), () => memoryBytes(new Uint8Array(values.buffer), name));
}

/** Nested lists of numbers, or of arrays of one frame each, as an array. Undefined if they are ragged. */
export function stacked(value: unknown, source: string, depth = 0): NdArray | undefined {
  if (isArrayOfNumbers(value)) return value;
  if (!Array.isArray(value) || value.length === 0 || depth > MAX_DEPTH) return undefined;
  if (value.every((item) => typeof item === 'number'))
    return floatArray(source, [value.length], Float32Array.from(value));
  const first = stacked(value[0], source, depth + 1);
  if (!first) return undefined;
  checkClipSize(source, value.length, 1, first.length);
  const values = new Float32Array(value.length * first.length);
  for (const [index, item] of value.entries()) {
    const part = index === 0 ? first : stacked(item, source, depth + 1);
    if (!part || String(part.shape) !== String(first.shape)) return undefined;
    values.set(part.floats(), index * first.length);
  }
  return floatArray(source, [value.length, ...first.shape], values);
}

function piecesOfDict(dict: Map<unknown, unknown>, source: string, depth: number): Piece[] {
  const entries = [...dict].map(([key, value]): [string, unknown] => [String(key), value]);
  const [x, y] = ['x', 'y'].map((axis) => dict.get(axis));
  // Penn Action keeps each coordinate in a variable of its own.
  if (isArrayOfNumbers(x) && isArrayOfNumbers(y) && x.shape.length === 2 && String(x.shape) === String(y.shape)) {
    const planes = [x, y, dict.get('z') ?? []].flat();
    const array = stacked(planes, source);
    const labels = entries.find(([key]) => key !== 'y' && LABELS.test(key))?.[1];
    if (array) return [{ array, name: '', labels }];
  }
  const found = entries
    .filter(([key]) => (DATA.test(key) || !LABELS.test(key)) && !NOT_DATA.test(key))
    .map(([key, value]) => ({ key, pieces: piecesOf(value, source, depth + 1) }))
    .filter(({ pieces }) => pieces.length > 0);
  const named = found.filter(({ key }) => DATA.test(key) && !LABELS.test(key));
  // Of several arrays for the same clips, the first is read. Keys that name no data name clips or classes.
  const chosen = named.filter(({ key }, at) => named.findIndex((other) => roleIn(other.key) === roleIn(key)) === at);
  return (chosen.length > 0 ? chosen : found).flatMap(({ key, pieces }, _, all) => {
    const role = roleIn(key);
    const labels = entries.find(([other]) => other !== key && LABELS.test(other) && roleIn(other) === role)?.[1];
    const named = all.length > 1 || (chosen.length === 0 && pieces.length > 1);
    return withLabels(pieces, labels, source).map((piece) => ({
      ...piece,
      name: [named && key, piece.name].filter(Boolean).join('/'),
      role: piece.role ?? role,
    }));
  });
}

function withLabels(pieces: Piece[], labels: unknown, source: string): Piece[] {
  if (labels === undefined || pieces.length === 0) return pieces;
  if (pieces.length === 1) return [{ ...pieces[0], labels }];
  const { clips } = labelsOfValue(labels, source);
  if (clips.length !== pieces.length)
    throw new InputError(`${source}: has ${clips.length} labels for ${pieces.length} clips`);
  return pieces.map((piece, index) => ({ ...piece, labels: clips[index].label }));
}

function piecesOf(value: unknown, source: string, depth: number): Piece[] {
  if (depth > MAX_DEPTH) return [];
  if (value instanceof Map) return piecesOfDict(value, source, depth);
  if (isArrayOfNumbers(value)) {
    return value.shape.filter((size) => size > 1).length > 1 ? [{ array: value, name: '' }] : [];
  }
  const items = asList(value);
  if (!items) return [];
  const holdsClips = (item: unknown) => item instanceof Map || (isArrayOfNumbers(item) && item.shape.length > 2);
  const array = items.some(holdsClips) ? undefined : stacked(items, source);
  if (array) return piecesOf(array, source, depth);
  if (items.length === 2 && areLabelsOf(items[1], items[0], source)) {
    return withLabels(piecesOf(items[0], source, depth + 1), items[1], source);
  }
  return items.flatMap((item, index) =>
    piecesOf(item, source, depth + 1).map((piece) => ({
      ...piece,
      name: [index, piece.name].join('/').replace(/\/$/, ''),
    })),
  );
}

/** One label, a list of them, or one-hot rows. */
function areLabelsOf(labels: unknown, features: unknown, source: string): boolean {
  if (typeof labels === 'string' || typeof labels === 'number') return true;
  const count = features instanceof NdArray ? features.shape[0] : asList(features)?.length;
  const array = stacked(labels, source);
  if (!array) return asList(labels)?.every((label) => typeof label === 'string') ?? false;
  if (array.length === 1) return true;
  return (
    array.shape.length <= 2 &&
    array.shape[0] === count &&
    array.floats().every((value) => Number.isInteger(value) && (array.length === count || value === 0 || value === 1))
  );
}

export interface Bundle {
  file: DataFile;
  value: unknown;
  /** From a file beside it. */
  labels?: unknown;
}

function labelsOf(given: unknown, source: string): LabelFile {
  const isList = Array.isArray(given) || (given instanceof NdArray && given.length > 1);
  return labelsOfValue(isList ? (stacked(given, source) ?? given) : [given], source);
}

/** With `amongOthers`, the file's path is a part of its clips' ids. */
export function addBundle(reader: ArrayReader, { file, value, labels }: Bundle, amongOthers: boolean): void {
  const pieces = withLabels(piecesOf(value, file.path, 0), labels, file.path);
  if (pieces.length === 0) {
    const keys =
      value instanceof Map
        ? `; it has ${listNames([...value.keys()].map(String))}`
        : '; if this is a label file, give its .npy as the data';
    throw new InputError(`${file.path}: holds no array of skeletons${keys}`);
  }
  const path = withoutExtension(file.name);
  for (const { array, name, labels: given, role = roleIn(stemOf(file.name)) } of pieces) {
    const tags = (index: number, single: boolean): ClipTags => {
      if (single && !name) return { id: path, path };
      const parts = [amongOthers ? path : '', name].filter(Boolean);
      const id = [...parts, ...(single ? [] : [index])].join('/');
      const named = parts.join('/').replace(/\/\d+$/, '');
      return { id, ...(/\p{L}/u.test(named) && !role && { path: named }), ...(role && { roles: { standard: role } }) };
    };
    reader.add({ array, labels: given === undefined ? undefined : labelsOf(given, file.path), tags });
  }
}

export async function readBundles(
  files: DataFile[],
  job: Job,
  format: string,
  load: (file: DataFile) => Promise<unknown>,
): Promise<Description> {
  const reader = new ArrayReader(job, format);
  await job.collector.each(
    files,
    ({ name }) => withoutExtension(name),
    async (file) => addBundle(reader, { file, value: await load(file) }, files.length > 1),
  );
  return reader.description;
}
