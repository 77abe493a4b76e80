/**
 * Which column holds what, in a table that does not name its coordinates. Columns of text are labels. A narrow table
 * has a row for each joint, after its indices; in a wide one, `flat/` divides the numbers of a row into joints.
 */
import { range, sum } from '../../../common/arrays.js';
import { InputError } from '../../../common/errors.js';
import { guessFields } from '../clip.js';
import { chooseRowLayout, type RowCandidate } from '../flat/choose.js';
import { parseColumns, parseLayout } from '../flat/row-layout.js';
import { Sample } from '../flat/sample.js';
import type { ReadOptions } from '../options.js';
import { type LayoutChoice, namedColumns, type TableLayout } from './layout.js';
import { type Columns, plainName } from './names.js';
import { isNumber, isText } from './numbers.js';
import type { Table } from './table.js';

/** A table with a row for each joint has no more columns than this. */
const NARROW = 9;
/** Rows come round again after a frame's joints if they differ by this share of what neighbouring rows do. */
const PERIODIC = 0.3;

function sampleOf({ sample }: Table, columns: readonly number[]): Sample {
  return new Sample(columns.length, sample.length, (at) =>
    sample.map(({ numbers }) => numbers[columns[at]] ?? Number.NaN),
  );
}

function cellsOf({ sample }: Table, column: number): string[] {
  return sample.map((row) => row.cell(column)).filter(Boolean);
}

function holdsText({ sample }: Table, column: number): boolean {
  if (sample.every(({ numbers }) => Number.isFinite(numbers[column]))) return false;
  const others = sample.filter(({ numbers }) => !Number.isFinite(numbers[column])).map((row) => row.cell(column));
  const texts = others.filter((cell) => isText(cell) && /[\p{L}:/]|\d-\d/u.test(cell));
  return texts.length > (sample.length - others.filter((cell) => !cell).length) / 2;
}

/** Whether each row has another value than the one before, and yet values come again. */
function cycles(cells: string[]): boolean {
  return cells.every((cell, row) => cell !== cells[row - 1]) && new Set(cells).size < cells.length;
}

/** Columns that are the same in neighbouring rows are a label, or a clip's name and then its label. */
function withSteady(columns: Columns, steady: number[]): Columns {
  if (columns.label !== undefined) return { ...columns, clip: [...columns.clip, ...steady] };
  return { ...columns, label: steady.at(-1), clip: [...columns.clip, ...steady.slice(0, -1)] };
}

/** In a table with a row for each joint and no index, the rows after which the same joint comes again. */
export function rowsPerFrame({ sample, source }: Table, values: number[]): number {
  const gap = (lag: number) =>
    sum(
      sample
        .slice(lag)
        .map(({ numbers }, row) =>
          sum(values.slice(0, 2).map((column) => Math.abs(numbers[column] - sample[row].numbers[column]) || 0)),
        ),
    ) /
    (sample.length - lag);
  const joints = range(Math.floor(sample.length / 2) + 1).find((lag) => lag > 4 && gap(lag) < PERIODIC * gap(1));
  if (joints !== undefined) return joints;
  throw new InputError(
    `${source}: has a row for each joint, but no column of frames or joints; give their number with --joints`,
  );
}

interface Sorted {
  columns: Columns;
  /** The columns that no name has claimed. */
  free: number[];
  texts: number[];
  numeric: number[];
  /** `numeric`, without the empty columns at its end. */
  filled: number[];
}

function narrowLayout(
  table: Table,
  { columns, free, texts, numeric, filled }: Sorted,
  options: ReadOptions,
): TableLayout | undefined {
  const profile = sampleOf(table, range(NARROW));
  const given = options.columns === undefined ? undefined : parseLayout(parseColumns(options.columns));
  const joint =
    columns.joint ??
    free.find((column) => (texts.includes(column) || profile.isWhole(column)) && cycles(cellsOf(table, column)));
  const leading = numeric.slice(0, filled.findIndex((column) => !profile.isWhole(column)) >>> 0);
  const last = joint ?? (leading.length < filled.length ? leading.at(-1) : undefined) ?? -1;
  const values = filled.filter((column) => column > last || columns.joint !== undefined);
  const before = numeric.filter((column) => column <= last && column !== joint && !values.includes(column));
  if (given ? values.length !== given.width : values.length < 2 || values.length > 4) return undefined;
  // A lone index that counts the rows of a single frame is the joint's.
  const counter = joint === undefined && before.length > 0 && profile.rises(last, true) ? before.pop() : undefined;
  const frame = columns.frame ?? before.pop();
  const clip = [...columns.clip, ...before.filter((column) => !profile.rises(column, true))];
  const joints = joint === undefined ? (options.joints ?? 0) : new Set(cellsOf(table, joint)).size;
  return {
    ...withSteady(
      { ...columns, frame, clip },
      steadyOf(
        table,
        texts.filter((column) => column !== joint),
      ),
    ),
    joint: joint ?? (options.joints === undefined ? counter : undefined),
    fields: given?.fields ?? guessFields(values.length, joints, (field) => profile.numbers(values[field])),
    values,
    rowPerJoint: true,
    joints: options.joints,
  };
}

function steadyOf(table: Table, texts: number[]): number[] {
  const rows = table.sample.length;
  return texts.filter((column) => rows < 2 || new Set(cellsOf(table, column)).size < rows);
}

function wideLayout(
  table: Table,
  sorted: Sorted,
  options: ReadOptions,
  before: RowCandidate | undefined,
): LayoutChoice {
  const { columns, texts, numeric, filled } = sorted;
  // One empty column at the end is a trailing delimiter. Several are more likely a joint that was never seen.
  const emptyEnd = numeric.length - filled.length;
  const tried = emptyEnd > 1 ? [numeric, numeric.slice(0, -1), filled] : emptyEnd > 0 ? [filled, numeric] : [numeric];
  const samples = tried.map((own) => sampleOf(table, own));
  const { layout: row, sample, doubt, candidate } = chooseRowLayout({ source: table.source, samples, options }, before);
  const placed = (places: number[]) => places.map((place) => tried[samples.indexOf(sample)][place]);
  const [frame, time, person] = [row.roles.frame, row.roles.time, row.roles.person].map((places) => placed(places)[0]);
  const indexed = {
    ...columns,
    frame: columns.frame ?? frame,
    time: columns.time ?? time,
    person: columns.person ?? person,
  };
  const [clip, label, named] = [placed(row.roles.clip), placed(row.roles.label), steadyOf(table, texts)];
  const told = options.layout !== undefined && named.length === 0;
  const layout: TableLayout = {
    ...withSteady(
      { ...indexed, clip: [...indexed.clip, ...(told ? clip : [])] },
      told ? label : [...clip, ...label, ...named],
    ),
    joint: undefined,
    fields: row.fields,
    values: placed(row.values),
    rowPerJoint: false,
    ...(row.bodies > 1 && { bodies: range(row.bodies).map((body) => String(body + 1)), hands: row.joints === 21 }),
  };
  return { layout, doubt, candidate };
}

export function positionalLayout(table: Table, options: ReadOptions, before: RowCandidate | undefined): LayoutChoice {
  const { header, sample } = table;
  const widths = sample.map(({ numbers }) => numbers.length).sort((left, right) => left - right);
  const width = header?.length ?? widths[Math.floor(0.75 * widths.length)];
  const columns = namedColumns(table, options);
  const taken = new Set<unknown>(Object.values(columns).flat());
  const isIndex = (column: number) =>
    header && column < 2 && /^(unnamed\d*|index|idx|id|)$/.test(plainName(header[column]));
  // Beside pandas' numbered columns, any that has a name is something else.
  const numbered = header && header.filter(isNumber).length > header.length / 2;
  const free = range(width).filter(
    (column) => !taken.has(column) && !isIndex(column) && !(numbered && !isNumber(header[column])),
  );
  const texts = free.filter((column) => holdsText(table, column));
  const numeric = free.filter((column) => !texts.includes(column));
  const filled = numeric.slice(0, numeric.findLastIndex((column) => sample.some((row) => row.cell(column))) + 1);
  const sorted = { columns, free, texts, numeric, filled };
  const isNarrow = width <= NARROW && (options.joints ?? NARROW) * 2 > filled.length && options.layout === undefined;
  const layout = isNarrow ? narrowLayout(table, sorted, options) : undefined;
  return layout ? { layout } : wideLayout(table, sorted, options, before);
}
