/** What one row says: its coordinates, and the clip, frame, person and joint that they belong to. */
import { InputError } from '../../../common/errors.js';
import { excerpt } from '../../../common/text.js';
import type { RowCursor } from './cursor.js';
import type { TableLayout } from './layout.js';
import { isText, NumberReader, parseNumber } from './numbers.js';
import type { Table } from './table.js';

const SUMMARY = /^((grand |sub)?totals?|sums?|summe|gesamt|means?|averages?|avg|median|std|stdev|min|max|count):?$/i;
/** The coordinates whose sums are followed, to know a last row of totals that has no word on it. */
const SUMMED = 4;

/** What tells frames, joints or persons apart: "3", "3.0" and "3,0" are one. Empty for a cell that holds nothing. */
export type CellKey = number | string;

function keyOf(cell: string): CellKey {
  const number = parseNumber(cell);
  return number === undefined || /^\d{16,}$/.test(cell) ? cell : Number.isNaN(number) ? '' : number;
}

export class RowReader {
  /** The last row's, in the order of the layout's `values`. */
  readonly values: Float32Array;
  /** The line of a row of totals that was left out. */
  summaryLine: number | undefined;
  private readonly numbers: NumberReader;
  private readonly needed: number;
  private readonly width: number;
  private readonly keys = new Map<string, CellKey>();
  private readonly sums = new Float64Array(SUMMED);
  private readonly squares = new Float64Array(SUMMED);
  private rows = 0;

  constructor(
    private readonly table: Table,
    private readonly layout: TableLayout,
  ) {
    this.values = new Float32Array(layout.values.length);
    this.numbers = new NumberReader(table);
    this.needed = Math.max(...layout.values) + 1;
    const filled = table.sample.map(({ numbers }) => numbers.length).sort((left, right) => left - right);
    this.width = Math.max(this.needed, table.header?.length ?? filled[Math.floor(0.75 * filled.length)]);
  }

  /** Fills `values`. False for a row of totals. With `mayEnd`, the last row of the cursor is the last of the table. */
  read(row: RowCursor, mayEnd: boolean): boolean {
    const { values: columns, frame = 0 } = this.layout;
    const isLast = mayEnd && row.isLast();
    const worded = Number.isNaN(row.numbers[frame]) && (frame === this.layout.frame || frame === columns[0]);
    if ((worded && SUMMARY.test(row.cell(frame))) || (isLast && this.sumsUp(row))) {
      this.summaryLine ??= row.line;
      return false;
    }
    if (row.width !== this.width) this.checkWidth(row);
    const { values } = this;
    const { numbers, width } = row;
    const settled = this.numbers.isSettled();
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      const value = column < width ? numbers[column] : Number.NaN;
      values[index] = (settled ? !Number.isNaN(value) : Number.isInteger(value)) ? value : this.spelt(row, column);
    }
    for (let index = 0; index < SUMMED && index < values.length; index++) {
      const value = values[index] || 0;
      this.sums[index] += value;
      this.squares[index] += value * value;
    }
    this.rows++;
    return true;
  }

  text(row: RowCursor, column: number | undefined): string {
    return column === undefined ? '' : String(this.key(row, column));
  }

  key(row: RowCursor, column: number | undefined): CellKey {
    if (column === undefined) return '';
    const value = row.numbers[column];
    if (column < row.width && Math.abs(value) < 2 ** 31 && Number.isInteger(value)) return value | 0;
    const cell = row.cell(column);
    const known = this.keys.get(cell);
    if (known !== undefined) return known;
    const key = keyOf(cell);
    if (this.keys.size < 1000) this.keys.set(cell, key);
    return key;
  }

  /** Call after the last row. */
  finish(): void {
    this.numbers.finish();
  }

  fault({ line }: RowCursor, cause: string): InputError {
    return new InputError(`${this.table.source}: line ${line}: ${cause}`);
  }

  private spelt(row: RowCursor, column: number): number {
    const cell = row.cell(column);
    if (cell === '') return Number.NaN;
    const name = this.table.header?.[column] ?? '';
    return this.numbers.read(cell, row.line, () => (isText(name) ? excerpt(name) : column + 1));
  }

  /** A row that stops before its first coordinate is a frame in which nobody was detected. */
  private checkWidth(row: RowCursor): void {
    const cells = row.cells();
    const { values, frame } = this.layout;
    const noDetection =
      values.every((column) => !cells[column]) && (cells.length >= this.needed || !isText(cells[frame ?? 0] ?? ''));
    if (noDetection || (cells.length >= this.needed && !cells.slice(this.width).some(Boolean))) return;
    const hint =
      cells.length > 1.5 * this.width && this.table.delimiter === ',' ? '; decimal commas need ";" between cells' : '';
    throw this.fault(row, `expected ${this.width} cells, got ${cells.length}${hint}`);
  }

  /** Whether the row says that it is a total, or holds the sums or the means of the rows above it. */
  private sumsUp(row: RowCursor): boolean {
    const { rows, sums, squares } = this;
    if (rows < 2) return false;
    if (row.cells().some((cell) => SUMMARY.test(cell) && !this.keys.has(cell))) return true;
    const values = this.layout.values.slice(0, SUMMED).map((column) => parseNumber(row.cell(column)) ?? Number.NaN);
    const hold = (divisor: number, margin: number) =>
      values.every((value, at) => Math.abs(value * divisor - sums[at]) <= margin * Math.abs(sums[at]));
    const varied = values.every((_, at) => squares[at] * rows > 1.001 * sums[at] ** 2);
    return rows > 2 && ((hold(1, 1e-3) && values.every(Boolean)) || (varied && hold(rows, 1e-4)));
  }
}
