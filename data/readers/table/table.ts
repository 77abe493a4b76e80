/** What the start of a table shows: which character separates cells, which row is the header, and where data starts. */
import { sum } from '../../../common/arrays.js';
import { InputError } from '../../../common/errors.js';
import { type Dialect, type RowCursor, TextCursor } from './cursor.js';
import { checkCells, type Grid, GridCursor } from './grid.js';
import { parseName } from './names.js';
import { isNumber, isText, parseNumber } from './numbers.js';
import { splitLine, type TextRow } from './rows.js';

const DELIMITERS = ['\t', ';', ',', '|', ' '];
const SAMPLE_ROWS = 200;
const PROBED_CHARACTERS = 200_000;

/** One of the first rows. Its cells become strings only when they are asked for. */
class SampleRow implements TextRow {
  readonly line: number;
  /** Of each cell, NaN where it holds none. */
  readonly numbers: number[];
  /** How many cells hold one. */
  readonly count: number;
  readonly cell: (column: number) => string;

  constructor(cursor: RowCursor) {
    const numbers = new Array<number>(cursor.width);
    let count = 0;
    for (let column = 0; column < numbers.length; column++) {
      const value = cursor.numbers[column];
      numbers[column] = Number.isNaN(value) ? (parseNumber(cursor.cell(column)) ?? value) : value;
      if (Number.isFinite(numbers[column])) count++;
    }
    this.line = cursor.line;
    this.numbers = numbers;
    this.count = count;
    this.cell = cursor.snapshot();
  }

  get cells(): string[] {
    return this.numbers.map((_, column) => this.cell(column));
  }
}

export interface Table extends Dialect {
  /** The columns' names. A header of bare positions, as pandas writes, names only the other columns. */
  header: string[] | undefined;
  /** In DeepLabCut's table of several animals, whose each column is. */
  owners: string[] | undefined;
  /** The first rows of data. */
  sample: SampleRow[];
  /** The rows of data, or those of a later part of the table that starts on `firstLine`. */
  rows(more?: { text: string; firstLine: number }): RowCursor;
}

function firstRows(cursor: RowCursor): SampleRow[] {
  const rows: SampleRow[] = [];
  while (rows.length < SAMPLE_ROWS && cursor.next()) rows.push(new SampleRow(cursor));
  return rows;
}

/** The one that yields the most numbers. Spaces also occur inside names, so they must do clearly better. */
function findDelimiter(text: string): string {
  const start = text.slice(0, PROBED_CHARACTERS);
  const present = DELIMITERS.filter((one) => start.includes(one));
  if (present.length === 1) return present[0];
  const lines = start.split('\n').filter((line) => line.trim());
  const probes = [
    ...lines.slice(0, 3),
    ...lines.slice(3).filter((_, index) => index % Math.ceil(lines.length / 8) === 0),
  ];
  const scores = DELIMITERS.map((delimiter) => {
    const numbers = sum(
      probes.map((line) => splitLine(line, delimiter)?.filter((cell) => isNumber(cell.trim())).length ?? 0),
    );
    return delimiter === ' ' ? 0.6 * numbers : numbers;
  });
  const best = Math.max(...scores);
  return best > 0 ? DELIMITERS[scores.indexOf(best)] : (present[0] ?? ',');
}

/** pandas names unnamed columns 0, 1, 2, … */
function isPositions(cells: readonly string[]): boolean {
  const numbers = cells.filter((cell) => cell && !isText(cell));
  const first = parseNumber(numbers[0] ?? '');
  // A spreadsheet may have reformatted them. Only the index column's empty name then tells them from data.
  const reads = (cell: string, position: number) =>
    cells[0] ? cell === String(position) : parseNumber(cell) === position;
  const counts = (first === 0 || first === 1) && numbers.every((cell, step) => reads(cell, first + step));
  return counts && numbers.length >= 3 && numbers.length > cells.length / 2;
}

function namesAxes(cells: readonly string[]): boolean {
  const axes = new Set(cells.map((cell) => parseName(cell)?.field));
  return axes.has('x') && axes.has('y') && cells.filter(isNumber).length < 2;
}

/** Two header rows, as pandas, DeepLabCut and motion capture write them, give the joint and under it the axis. */
function joinHeaders(upper: string[] | undefined, lower: string[]): string[] {
  const xs = lower.flatMap((cell, column) => (/^x\d*$/i.test(cell) ? [column] : []));
  // In a .trc file the axes are numbered too, and a marker's name stands above its X alone.
  const numbered = xs.some((column) => lower[column].length > 1);
  if (xs.length < 2 || !upper || upper.filter(Boolean).length < 2) return lower;
  if (numbered && !xs.every((column) => isText(upper[column] ?? '') && !upper[column + 1])) return lower;
  let joint = '';
  return lower.map((cell, column) => {
    joint = upper[column] || joint;
    return parseName(cell) ? `${joint} ${numbered ? cell.replace(/\d+$/, '') : cell}` : cell || (upper[column] ?? '');
  });
}

export function readTable(content: string | Grid, source: string): Table {
  if (typeof content === 'string') {
    // Excel's first line may name the delimiter.
    const delimiter = /^"?sep=(.)"?\s*\n/i.exec(content)?.[1] ?? findDelimiter(content);
    const dialect: Dialect = { source, delimiter, decimalMark: delimiter === ',' || content.includes('.') ? '.' : ',' };
    const { skips, ...found } = findHeader(firstRows(new TextCursor(content, dialect)), dialect);
    const rows: Table['rows'] = (more) => new TextCursor(more?.text ?? content, dialect, skips, more?.firstLine);
    return { ...dialect, ...found, rows };
  }
  checkCells(0, source, content.columns.length);
  const dialect: Dialect = { source, delimiter: ',', decimalMark: '.' };
  const { header } = content;
  const head = firstRows(new GridCursor(content));
  const { skips, ...found } = header
    ? { header, owners: undefined, sample: head, skips: undefined }
    : findHeader(head, dialect);
  return { ...dialect, ...found, rows: () => new GridCursor(content, skips) };
}

/** Among the first rows: the header, the rows of data, and what tells any row that is none. */
function findHeader(head: SampleRow[], { source, delimiter }: Dialect) {
  // numpy.savetxt puts "# " before its header.
  const uncomment = ([first, ...rest]: string[]) =>
    first === '#' && delimiter === ' ' ? rest : [first.replace(/^#\s*/, ''), ...rest];
  const counts = head.map(({ count }) => count);
  const fullest = Math.max(2, ...counts);
  const firstFull = head.findIndex((row, at) => counts[at] > fullest / 2 && !isPositions(uncomment(row.cells)));
  const above = (firstFull < 0 ? head : head.slice(0, firstFull)).map(({ cells }) => uncomment(cells));
  const width = head[firstFull]?.numbers.length ?? 0;
  let headerIndex = above.findLastIndex((cells) => namesAxes(cells) || isPositions(cells));
  if (headerIndex < 0)
    headerIndex = above.findLastIndex((cells) => cells.filter(isText).length > Math.max(1, width / 2));
  if (headerIndex < 0 && firstFull < 0)
    throw new InputError(`${source}: ${head.length ? 'holds no table of numbers' : 'is empty'}`);

  // Below a header, a row of units is no data. Without one, a title is not, but a frame that shows nobody is.
  const isData = ({ cells }: TextRow) =>
    headerIndex >= 0
      ? cells.some(isNumber) || cells.filter((cell) => isText(cell) || cell === '-').length < 2
      : cells.filter(isText).length <= (head[firstFull]?.cells.filter(isText).length ?? 0) &&
        (cells.length >= width || cells.every((cell) => parseNumber(cell) !== undefined));
  const start = head.findIndex((row, index) => index > headerIndex && (index === firstFull || isData(row)));
  const dataLine = head[start]?.line ?? Number.POSITIVE_INFINITY;
  const repeated = head[headerIndex]?.cells;
  const skips = (row: Pick<RowCursor | SampleRow, 'line' | 'numbers' | 'cell'>) =>
    row.line < dataLine ||
    ((Number.isNaN(row.numbers[0]) || repeated?.[0] === '0' || repeated?.[0] === '1') &&
      (repeated?.every((cell, column) => cell === row.cell(column)) || /^(#( |$)|```)/.test(row.cell(0))));
  return {
    header: headerIndex < 0 ? undefined : joinHeaders(above[headerIndex - 1], above[headerIndex]),
    owners: above.slice(0, Math.max(0, headerIndex)).find(([first]) => /^individuals?$/i.test(first)),
    sample: head.filter((row) => !skips(row)),
    skips,
  };
}
