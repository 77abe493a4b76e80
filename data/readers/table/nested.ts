/**
 * From columns of lists and structures, as Parquet has them, to a grid. A list that runs over frames or bodies becomes a
 * row for each of them, and what is left of a nested value becomes a column for each number in it.
 */
import { product, range, sum } from '../../../common/arrays.js';
import { InputError } from '../../../common/errors.js';
import { excerpt } from '../../../common/text.js';
import { guessFields } from '../clip.js';
import { type Column, checkCells, columnOf, type Grid } from './grid.js';
import { findColumns, parseName, plainName } from './names.js';

export type NamedColumn = [name: string, values: Column];

/** A longer list is more than one joint's values. */
const MAX_FIELDS = 5;
/** A flat list of more numbers is several frames, unless it is Holistic's. */
const LONGEST_POSE = 4 * 133;
const HOLISTIC_LENGTHS = [1086, 1629, 1662, 2172];
const FRAME_COUNT = /^((n|num|total)?frames|framecount)$/;

function isNested(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !(value instanceof Date || value instanceof Uint8Array);
}

function listOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}

/** The sizes of a value's nested lists, by their longest items. A structure counts as a list of its fields. */
function shapeOf(values: Column): number[] {
  const nested = listOf(values).filter(isNested).slice(0, 200);
  if (nested.length === 0) return [];
  const items = nested.map((value) => Object.values(value));
  return [Math.max(...items.map(({ length }) => length)), ...shapeOf(items.flat())];
}

/** Whether a column's lists hold several poses, or one coordinate of a named joint over time. */
function runsOverPoses([name, values]: NamedColumn): boolean {
  if (!listOf(values).some(Array.isArray)) return false;
  const shape = shapeOf(values);
  if (shape.length > 1) return shape.length > 2 || (shape[1] > MAX_FIELDS && !/score|conf|vis/i.test(name));
  const { field, joint = '' } = parseName(name) ?? {};
  return field === 'x' && !/^((key)?points?|kpts?|landmarks?|joints?|poses?)?$/.test(joint);
}

/** Gives each item of the leading column's lists a row. Lists of the same lengths are divided along with it. */
function unnested(columns: NamedColumn[], leading: Column, source: string): NamedColumn[] {
  const lengths = listOf(leading).map((value) => listOf(value).length);
  // A row that shows nobody stays.
  const counts = lengths.map((length) => Math.max(1, length));
  checkCells(sum(counts) * columns.length, source);
  const each = (item: (row: number, at: number) => unknown) =>
    columnOf(counts.flatMap((count, row) => range(count).map((at) => item(row, at))));
  const divided = columns.flatMap(([name, values]): NamedColumn[] => {
    const isList = listOf(values).some(Array.isArray);
    if (!isList) return [[name, each((row) => values[row])]];
    const along = lengths.every((length, row) => listOf(values[row]).length === length);
    if (!along && parseName(name))
      throw new InputError(`${source}: the lists in ${excerpt(name)} differ in length from the others`);
    return along ? [[name, each((row, at) => listOf(values[row])[at])]] : [];
  });
  // A row that is no frame is a clip. Its own "frames" counts them, and numbers none.
  const scalar = columns.filter(([name, values]) => shapeOf(values).length === 0 && !FRAME_COUNT.test(plainName(name)));
  const { frame, time, clip } = findColumns(scalar.map(([name]) => name));
  if (frame !== undefined || time !== undefined) return divided;
  const names = new Set(counts.map((_, row) => String(clip.map((column) => scalar[column][1][row]))));
  const rest = divided.filter(([name]) => !FRAME_COUNT.test(plainName(name)));
  return [
    ...rest,
    ...(names.size < counts.length ? [['sample', each((row) => row + 1)] satisfies NamedColumn] : []),
    ['frame', each((_, at) => at)],
  ];
}

/** A flat list, with a column of its shape or its number of frames beside it, is nested again. */
function reshaped(columns: NamedColumn[]): NamedColumn[] {
  const shapes = columns.find(([name]) => plainName(name).endsWith('shape'))?.[1];
  const frames = columns.find(([name]) => FRAME_COUNT.test(plainName(name)))?.[1];
  const sizesAt = (row: number, value: unknown) => {
    const count = Number(frames?.[row]);
    const width = listOf(value).length / count;
    return shapes
      ? listOf(shapes[row]).map(Number)
      : Number.isInteger(width) && width > MAX_FIELDS
        ? [count, width]
        : [];
  };
  const nest = (flat: readonly unknown[], [size, ...rest]: number[]): readonly unknown[] =>
    rest.length === 0
      ? flat
      : range(size).map((at) => nest(flat.slice(at * product(rest), (at + 1) * product(rest)), rest));
  const fits = (value: unknown, row: number) =>
    sizesAt(row, value).length > 1 && listOf(value).length === product(sizesAt(row, value)) && listOf(value).length > 0;
  return columns.flatMap(([name, values]): NamedColumn[] => {
    if (values === shapes) return [];
    const flat = Array.isArray(values) && values.every(fits);
    return [[name, flat ? values.map((value, row) => nest(listOf(value), sizesAt(row, value))) : values]];
  });
}

/** PYSKL's (persons, frames, …) as (frames, persons, …). */
function framesFirst([name, values]: NamedColumn): NamedColumn {
  const turned = (persons: readonly unknown[]) =>
    listOf(persons[0]).map((_, frame) => persons.map((frames) => listOf(frames)[frame]));
  return [name, shapeOf(values).length > 2 ? listOf(values).map((value) => turned(listOf(value))) : values];
}

function spread([name, values]: NamedColumn, source: string): NamedColumn[] {
  const nested = listOf(values);
  if (!nested.some(isNested)) return [[name, Array.isArray(values) ? columnOf(values) : values]];
  const keys = new Set<string>();
  for (const value of nested) if (isNested(value)) for (const key in value) keys.add(key);
  checkCells(keys.size * nested.length, source, keys.size);
  return [...keys].flatMap((key) =>
    spread([`${name} ${key}`, nested.map((value) => (isNested(value) ? value[key] : undefined))], source),
  );
}

/** The numbers of a list of points get their axes. Those of a flat list are headed by their positions, as pandas does. */
function named(leaves: NamedColumn[], [joints, width]: number[]): NamedColumn[] {
  if (width === undefined || width > 4 || leaves.length !== joints * width)
    return leaves.map(([, values], at) => [String(at), values]);
  const sample = (field: number) =>
    leaves.filter((_, at) => at % width === field).flatMap(([, values]) => Array.from(values.slice(0, 200), Number));
  const { coordinates } = guessFields(width, joints, sample);
  const fields = [...'xyz'.slice(0, coordinates), 'confidence'];
  return leaves.map(([, values], at) => [`${Math.floor(at / width)} ${fields[at % width]}`, values]);
}

export function gridOfNested(given: NamedColumn[], source: string): Grid {
  let columns = reshaped(given);
  // A clip's lists run over its frames, and then perhaps over each frame's bodies.
  for (let leading = columns.find(runsOverPoses); leading; leading = columns.find(runsOverPoses)) {
    const [outer, ...inner] = shapeOf(leading[1]);
    if (inner.length > 2 && outer < inner[0] && outer <= MAX_FIELDS) columns = columns.map(framesFirst);
    const name = leading[0];
    columns = unnested(columns, new Map(columns).get(name) ?? [], source);
  }
  const all = columns.map((column) => ({ column, leaves: spread(column, source) }));
  const lists = all.filter(
    ({ column: [name], leaves }) =>
      leaves.length > 4 && !/box/i.test(name) && leaves.every(([leaf]) => /^( \d+)+$/.test(leaf.slice(name.length))),
  );
  const [points, ...others] = lists.filter(({ column: [name] }) => !parseName(name));
  const [longest = 0, width] = points ? shapeOf(points.column[1]) : [];
  const numbered = findColumns(columns.map(([name]) => name)).frame !== undefined;
  if (!numbered && width === undefined && longest > LONGEST_POSE && !HOLISTIC_LENGTHS.includes(longest))
    throw new InputError(
      `${source}: ${excerpt(points.column[0])} holds whole clips as flat lists; add a column "frames" that counts theirs`,
    );
  const headed = all.flatMap((one) => {
    if (!points || others.length > 0 || !lists.includes(one)) return one.leaves;
    if (one === points) return named(one.leaves, shapeOf(one.column[1]));
    return one.leaves.map(([, values], joint): NamedColumn => [`${joint} ${parseName(one.column[0])?.field}`, values]);
  });
  return { header: headed.map(([name]) => name), columns: headed.map(([, values]) => values) };
}
