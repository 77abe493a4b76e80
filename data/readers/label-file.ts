/** Labels that are kept apart from the clips: in a pickle, an array, JSON or a table. */
import { z } from 'zod';
import { argMax } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { parseJson } from '../../common/json.js';
import { checkFormatVersion, validate } from '../../common/schema.js';
import { type Graph, graphSchema } from '../graphs/graph.js';
import { labelText, listNames, MAX_CLASSES, numberNames } from '../labels/labels.js';
import { formatShape, NdArray } from '../python/array.js';
import { readNpy } from '../python/npy.js';
import { Blob } from '../python/objects.js';
import { readPickle } from '../python/pickle.js';
import { type DataFile, extensionOf } from '../storage/listing.js';
import { type ClipTags, rolesSchema } from '../storage/scan.js';
import type { Decoder } from './decoder.js';
import { findColumns } from './table/names.js';
import { isText } from './table/numbers.js';
import { delimiterOf, splitRows } from './table/rows.js';

export const LABELS_FORMAT_VERSION = 1;

/** What `convert` writes beside its array. */
const convertedSchema = z.object({
  formatVersion: z.literal(LABELS_FORMAT_VERSION),
  classNames: z.array(z.string()),
  graph: z.string().optional(),
  /** A graph that is not built in. */
  skeleton: graphSchema.optional(),
  confidence: z.boolean().optional(),
  clips: z.array(
    z.object({
      id: z.string(),
      label: z.union([z.int().min(0).max(MAX_CLASSES), z.string()]).optional(),
      roles: rolesSchema.optional(),
      subject: z.string().optional(),
      camera: z.string().optional(),
      recording: z.string().optional(),
      track: z.string().optional(),
    }),
  ),
});

export type ConvertedLabels = z.infer<typeof convertedSchema>;

export interface LabelFile {
  source: string;
  /** In the file's order. Either all have an id or none has. */
  clips: Partial<ClipTags>[];
  classNames?: string[];
  graph?: string;
  skeleton?: Graph;
  confidence?: boolean;
  /** What was left out of a table. */
  notices?: string[];
}

/** A whole number is a position among the classes. An empty text or a negative number is no label. */
export function toLabel(given: unknown, source: string): number | string | undefined {
  const item = given instanceof NdArray && given.length === 1 ? given.items()[0] : given;
  const value = item instanceof Blob ? item.text() : typeof item === 'boolean' ? Number(item) : item;
  if (value === undefined || value === null) return undefined;
  if (typeof value === 'string' && !/^\s*-?\d+(\.0+)?\s*$/.test(value)) return labelText(value.trim()) || undefined;
  const number = typeof value === 'string' ? Number(value) : value;
  if (typeof number !== 'number' || !Number.isInteger(number) || number >= MAX_CLASSES) {
    const got = typeof number === 'number' ? number : 'something else';
    throw new InputError(
      `${source}: expected a label, either a name or a whole number below ${MAX_CLASSES}, got ${got}`,
    );
  }
  return number < 0 ? undefined : number;
}

export function asList(value: unknown): unknown[] | undefined {
  return Array.isArray(value) ? value : value instanceof NdArray ? value.items() : undefined;
}

/** An array of labels, or of one-hot rows. */
function labelsOfArray(array: NdArray): LabelFile {
  const { name: source, shape } = array;
  if (shape.length > 2)
    throw new InputError(`${source}: expected labels or one-hot rows, got shape ${formatShape(shape)}`);
  // MATLAB's lists are rows.
  const isRow = shape[0] === 1 && array.items().filter(Boolean).length > 1;
  if (shape.length < 2 || shape[1] <= 1 || isRow) return labelsInOrder(array.items(), source);
  const values = array.floats();
  const clips = Array.from({ length: Math.min(shape[0], values.length) }, (_, clip) => {
    const row = values.subarray(clip * shape[1], (clip + 1) * shape[1]);
    return { label: row.some((value) => value > 0) ? argMax(row) : undefined };
  });
  return { source, clips, classNames: numberNames(Math.min(shape[1], MAX_CLASSES)) };
}

function labelsInOrder(labels: unknown[], source: string): LabelFile {
  return { source, clips: labels.map((label, index) => ({ label: toLabel(label, `${source}: label ${index}`) })) };
}

function labelsById(pairs: unknown[][], source: string): LabelFile {
  const clips = pairs.map(([name, label]) => {
    const id = toText(name, source);
    return { id, label: toLabel(label, `${source}: ${id}`) };
  });
  return { source, clips };
}

function toText(name: unknown, source: string): string {
  if (name instanceof Blob) return name.text();
  if (typeof name === 'string' || typeof name === 'number') return String(name);
  throw new InputError(`${source}: expected a clip's name to be text`);
}

/** ST-GCN's pair of names and labels, a list of labels, or a dict from name to label. */
export function labelsOfValue(value: unknown, source: string): LabelFile {
  if (value instanceof NdArray) return labelsOfArray(value);
  if (value instanceof Map) return labelsById([...value], source);
  if (!Array.isArray(value))
    throw new InputError(`${source}: expected a list of labels, or a pair of names and labels`);
  const [names, labels] = value.length === 2 ? value.map(asList) : [];
  if (!names || !labels) return labelsInOrder(value, source);
  if (names.length !== labels.length)
    throw new InputError(`${source}: has ${names.length} names and ${labels.length} labels`);
  return labelsById(
    names.map((name, index) => [name, labels[index]]),
    source,
  );
}

function labelsOfJson(json: unknown, source: string): LabelFile {
  if (typeof json !== 'object' || json === null || Array.isArray(json)) return labelsOfValue(json, source);
  if ('formatVersion' in json) {
    checkFormatVersion(json, LABELS_FORMAT_VERSION, source);
    return { source, ...validate(convertedSchema, json, source) };
  }
  // Kinetics-skeleton's label file has an object for each clip.
  const pairs = Object.entries(json).map(([id, entry]) => [id, entry?.label_index ?? entry?.label ?? entry]);
  return labelsById(pairs, source);
}

/** A label or a one-hot row on each line, or a clip's name and its label, under an optional header. */
function labelsOfTable(text: string, source: string): LabelFile {
  const lines = text.split('\n').filter((line) => line.trim());
  const firstWords = new Set(lines.map((line) => line.trim().split(/\s/)[0]));
  const spaced = lines.every((line) => /^\s*\S+ +\d+\s*$/.test(line)) && firstWords.size === lines.length;
  const delimiter = delimiterOf(text) ?? (spaced ? ' ' : '\t');
  const rows = [...splitRows(text, delimiter, source)].map(({ cells }) => cells);
  const start = rows.slice(0, 5).findIndex((cells) => findColumns(cells).label !== undefined);
  const last = rows.at(-1) ?? [''];
  // Without a header, the label is the last text after the name, or else the last cell.
  const unnamed = last.findLastIndex((cell, column) => column > 0 && isText(cell));
  const { label = unnamed > 0 ? unnamed : last.length - 1, clip = [] } = start < 0 ? {} : findColumns(rows[start]);
  const body = rows.slice(start + 1);
  const isOneHot = (cells: string[]) =>
    cells.length > 1 &&
    cells
      .map(Number)
      .filter((value) => value !== 0)
      .join() === '1';
  if (start < 0 && body.length > 1 && body.every(isOneHot))
    return labelsInOrder(
      body.map((cells) => cells.map(Number).indexOf(1)),
      source,
    );
  const id = clip[0] ?? (label > 0 ? 0 : body[0]?.length > 1 ? 1 : undefined);
  if (id === undefined) return labelsInOrder(body.flat(), source);
  const unused = (rows[start] ?? last.map((_, column) => `column ${column + 1}`)).filter(
    (name, column) => name && column !== id && column !== label && body.some((cells) => cells[column]),
  );
  const labels = new Map(body.map((cells) => [cells[id], cells[label]]));
  const twice = body.find((cells) => labels.get(cells[id]) !== cells[label]);
  const notices = [
    unused.length > 0 &&
      `${source}: took one label for each whole clip, and did not use its columns ${listNames(unused)}`,
    twice && `${source}: gives ${listNames([twice[id]])} several labels, of which the last is taken`,
  ].flatMap((notice) => notice || []);
  return {
    ...labelsById(
      body.map((cells) => [cells[id], cells[label]]),
      source,
    ),
    notices,
  };
}

export async function readLabelFile(file: DataFile, decode: Decoder): Promise<LabelFile> {
  const extension = extensionOf(file.name);
  if (extension === '.npy') return labelsOfArray(readNpy(await file.open()));
  if (/^\.(pkl|pickle|p)$/.test(extension)) return labelsOfValue(readPickle(await file.open()).value, file.path);
  const text = await decode(file);
  return extension === '.json' ? labelsOfJson(parseJson(text, file.path), file.path) : labelsOfTable(text, file.path);
}
