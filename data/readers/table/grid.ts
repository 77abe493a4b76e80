/**
 * A table whose cells have types, column by column. Parquet, Excel, JSON and YOLO hand on their content as this, and so
 * share all that is known about columns with delimited text, while no number passes through a string.
 */
import { InputError } from '../../../common/errors.js';
import { formatCount } from '../../../common/units.js';
import type { RowCursor } from './cursor.js';
import { MAX_COLUMNS } from './rows.js';

const MAX_CELLS = 50e6;

/** In a column of numbers, NaN is an empty cell. */
export type Column = Float32Array | Float64Array | readonly unknown[];

export interface Grid {
  /** Without it, the header is looked for among the first rows, as in a spreadsheet. */
  header: string[] | undefined;
  columns: Column[];
}

export function checkCells(cells: number, source: string, columns = 0): void {
  const fail = (count: number, unit: string, limit: number) =>
    new InputError(`${source}: has ${formatCount(count)} ${unit}; the limit is ${formatCount(limit)}`);
  if (cells > MAX_CELLS) throw fail(cells, 'cells', MAX_CELLS);
  if (columns > MAX_COLUMNS) throw fail(columns, 'columns', MAX_COLUMNS);
}

/** The values in the smallest kind of column that holds them exactly. */
export function columnOf(values: ArrayLike<unknown>): Column {
  const numbers = new Float64Array(values.length);
  let single = true;
  for (let row = 0; row < values.length; row++) {
    const value = values[row] ?? Number.NaN;
    if (typeof value !== 'number' && !(typeof value === 'bigint' && Number.isSafeInteger(Number(value))))
      return Array.from(values);
    numbers[row] = Number(value);
    single &&= !(Math.abs(Math.fround(numbers[row]) - numbers[row]) > 0);
  }
  return single ? new Float32Array(numbers) : numbers;
}

export function gridOf(header: string[] | undefined, rows: readonly (readonly unknown[])[]): Grid {
  const length = header?.length ?? rows.reduce((most, row) => Math.max(most, row.length), 0);
  return { header, columns: Array.from({ length }, (_, column) => columnOf(rows.map((row) => row[column]))) };
}

function textOf(value: unknown): string {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? '' : value.toISOString();
  if (typeof value === 'number') return Number.isNaN(value) ? '' : String(value);
  return String(value ?? '').trim();
}

export class GridCursor implements RowCursor {
  line = 0;
  readonly width: number;
  readonly numbers: Float64Array;
  private readonly rows: number;

  constructor(
    private readonly grid: Grid,
    private readonly skips: (row: RowCursor) => boolean = () => false,
  ) {
    this.width = grid.columns.length;
    this.numbers = new Float64Array(this.width);
    const { header, columns } = grid;
    this.rows = columns[0]?.length ?? 0;
    while (!header && this.rows > 0 && this.isBlank(this.rows - 1)) this.rows--;
  }

  next(): boolean {
    const { numbers, grid } = this;
    const { columns } = grid;
    while (this.line < this.rows) {
      const row = this.line++;
      for (let at = 0; at < columns.length; at++) {
        const value = columns[at][row];
        numbers[at] = typeof value === 'number' ? value : Number.NaN;
      }
      // Under a known header, an empty row is a frame that shows nobody.
      if ((grid.header || !this.isBlank(row)) && !this.skips(this)) return true;
    }
    return false;
  }

  isLast(): boolean {
    return this.line === this.rows;
  }

  cell(column: number): string {
    return textOf(this.grid.columns[column]?.[this.line - 1]);
  }

  cells(): string[] {
    return this.grid.columns.map((_, column) => this.cell(column));
  }

  snapshot(): (column: number) => string {
    const row = this.line - 1;
    return (column) => textOf(this.grid.columns[column]?.[row]);
  }

  private isBlank(row: number): boolean {
    return this.grid.columns.every((column) => !textOf(column[row]));
  }
}
