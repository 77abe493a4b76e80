/**
 * Which column holds what, in a table that does not name its coordinates. Columns of text are labels, leading whole
 * numbers are indices, and the rest must divide into the joints of a known skeleton, or of the one that the user gave.
 */
import { range } from '../../../common/arrays.js';
import { InputError } from '../../../common/errors.js';
import { USUAL_JOINTS } from '../../graphs/skeletons.js';
import { type Fields, guessFields, widthOf } from '../clip.js';
import type { ReadOptions } from '../options.js';
import { type Layout, namedColumns } from './layout.js';
import { fieldNamed, plainName } from './names.js';
import { isNumber, isText, parseNumber } from './numbers.js';
import type { Table } from './rows.js';

/** A table with a row for each joint has no more columns than this. */
const NARROW = 9;

function parseFields(columns: string): Fields {
  const fields = columns
    .toLowerCase()
    .split(/[\s,]+/)
    .map(fieldNamed)
    .join();
  const match = /^x,y(,z)?(,confidence)?$/.exec(fields);
  if (!match) throw new InputError(`--columns: expected x,y or x,y,z, then perhaps confidence; got ${columns}`);
  return { coordinates: match[1] ? 3 : 2, confidence: Boolean(match[2]) };
}

/** What the first rows show about each column. */
class Profile {
  readonly width: number;

  constructor(private readonly table: Table) {
    const widths = table.sample.map(({ cells }) => cells.length).sort((left, right) => left - right);
    this.width = table.header?.length ?? widths[Math.floor(0.75 * widths.length)];
  }

  cells(column: number): string[] {
    return this.table.sample.map(({ cells }) => cells[column] ?? '').filter(Boolean);
  }

  numbers(column: number): number[] {
    return this.cells(column)
      .map((cell) => parseNumber(cell) ?? Number.NaN)
      .filter(Number.isFinite);
  }

  isText(column: number): boolean {
    const cells = this.cells(column);
    return cells.filter((cell) => isText(cell) && /[\p{L}:/]|\d-\d/u.test(cell)).length > cells.length / 2;
  }

  isWhole(column: number): boolean {
    const numbers = this.numbers(column);
    return numbers.length > 0 && numbers.every((value) => Number.isInteger(value) && value >= 0);
  }

  /** Whether most steps go up: by exactly 1, if `byOne`. */
  rises(column: number, byOne = false): boolean {
    const numbers = this.numbers(column);
    const steps = numbers.slice(1).map((value, row) => value - numbers[row]);
    const rising = steps.filter((step) => (byOne ? step === 1 : step > 0)).length;
    return byOne || this.isWhole(column) ? rising > steps.length / 2 : steps.length > 0 && rising === steps.length;
  }

  /** Whether each row has another value than the one before, and yet values come again. */
  cycles(column: number): boolean {
    const cells = this.cells(column);
    return cells.every((cell, row) => cell !== cells[row - 1]) && new Set(cells).size < cells.length;
  }
}

export function positionalLayout(table: Table, options: ReadOptions): Layout {
  const { header, source } = table;
  const profile = new Profile(table);
  const columns = namedColumns(table, options);
  const given = options.columns === undefined ? undefined : parseFields(options.columns);
  const taken = new Set(Object.values(columns).flat());
  const isIndex = (column: number) =>
    header && column < 2 && /^(unnamed\d*|index|idx|id|)$/.test(plainName(header[column]));
  // Beside pandas' numbered columns, any that has a name is something else.
  const numbered = header && header.filter(isNumber).length > header.length / 2;
  const free = range(profile.width).filter(
    (column) => !taken.has(column) && !isIndex(column) && !(numbered && !isNumber(header[column])),
  );
  const texts = free.filter((column) => profile.isText(column));
  const numeric = free.filter((column) => !texts.includes(column));
  const fieldsOf = (values: number[], width: number, joints: number) =>
    given ??
    guessFields(width, joints, () =>
      values.flatMap((column, index) => (index % 3 === 2 ? profile.numbers(column) : [])),
    );

  /** Text that is the same in neighbouring rows: a label, or a clip's name and then its label. */
  const nameClips = (candidates: number[]) => {
    const steady = candidates.filter(
      (column) => table.sample.length < 2 || new Set(profile.cells(column)).size < table.sample.length,
    );
    columns.label ??= steady.pop();
    columns.clip.push(...steady);
  };

  const withoutEmptyEnd = numeric.slice(0, numeric.findLastIndex((column) => profile.cells(column).length > 0) + 1);
  if (profile.width <= NARROW && (options.joints ?? NARROW) * 2 > withoutEmptyEnd.length) {
    const joint =
      columns.joint ??
      free.find((column) => (texts.includes(column) || profile.isWhole(column)) && profile.cycles(column));
    const leading = numeric.slice(0, withoutEmptyEnd.findIndex((column) => !profile.isWhole(column)) >>> 0);
    const last = joint ?? (leading.length < withoutEmptyEnd.length ? leading.at(-1) : undefined) ?? -1;
    const values = withoutEmptyEnd.filter((column) => column > last || columns.joint !== undefined);
    const before = numeric.filter((column) => column <= last && column !== joint && !values.includes(column));
    if (given ? values.length === widthOf(given) : values.length >= 2 && values.length <= 4) {
      // A lone index that counts the rows of a single frame is the joint's.
      const counter = joint === undefined && before.length > 0 && profile.rises(last, true) ? before.pop() : undefined;
      columns.joint = joint ?? (options.joints === undefined ? counter : undefined);
      columns.frame ??= before.pop();
      columns.clip.push(...before.filter((column) => !profile.rises(column, true)));
      nameClips(texts.filter((column) => column !== joint));
      const joints = joint === undefined ? (options.joints ?? 0) : new Set(profile.cells(joint)).size;
      return { ...columns, fields: fieldsOf(values, values.length, joints), values, rowPerJoint: true };
    }
  }

  const widths = given ? [widthOf(given)] : [2, 3, 4];
  const counted = numeric.length > 0 && profile.rises(numeric[0], true) && profile.isWhole(numeric[0]) ? 1 : 0;
  // One empty column at the end is a trailing delimiter. Several are more likely a joint that was never seen.
  const emptyEnd = numeric.length - withoutEmptyEnd.length;
  const readings = emptyEnd > 1 ? [numeric, numeric.slice(0, -1), withoutEmptyEnd] : [withoutEmptyEnd, numeric];
  for (const candidates of readings) {
    for (const [lead, trail] of [
      [0, 0],
      [1, 0],
      [0, 1],
      [2, 0],
      [1, 1],
      [2, 1],
      [3, 0],
    ]) {
      const leading = candidates.slice(0, lead);
      const trailing = candidates.slice(candidates.length - trail);
      const values = candidates.slice(lead, candidates.length - trail);
      if (lead < counted || !leading.every((column) => profile.isWhole(column) || profile.rises(column))) continue;
      if (!trailing.every((column) => profile.isWhole(column))) continue;
      const fourthIsConfidence = () =>
        values.every(
          (column, index) => index % 4 < 3 || profile.numbers(column).every((value) => value >= 0 && value <= 1),
        );
      const width = widths.find((own) => {
        const joints = values.length / own;
        if (given) return Number.isInteger(joints) && joints === (options.joints ?? joints);
        return (
          (options.joints === undefined ? USUAL_JOINTS : [options.joints]).includes(joints) &&
          (own < 4 || fourthIsConfidence())
        );
      });
      if (width === undefined) continue;
      const rising = leading.filter((column) => profile.rises(column) || table.sample.length === 1);
      columns.frame ??= rising.findLast((column) => profile.isWhole(column));
      nameClips([...leading.filter((column) => !rising.includes(column)), ...trailing, ...texts]);
      return {
        ...columns,
        joint: undefined,
        fields: fieldsOf(values, width, values.length / width),
        values,
        rowPerJoint: false,
      };
    }
  }
  throw new InputError(
    `${source}: cannot tell how its ${withoutEmptyEnd.length} columns of numbers divide into ` +
      `${options.joints === undefined ? 'joints' : `${options.joints} joints`}; name them in a header, as x0,y0,z0,x1,…, ` +
      'or give the skeleton with --graph, or the values of one joint with --columns',
  );
}
