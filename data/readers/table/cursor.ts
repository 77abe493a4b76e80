/**
 * Steps through the rows of a table's text. Plain numbers, which are nearly all of a table, are parsed in the one pass
 * that finds the cells, and become no strings.
 */
import { InputError } from '../../../common/errors.js';
import { MAX_COLUMNS, splitRow } from './rows.js';

const [TAB, NEWLINE, SPACE, QUOTE, PLUS, COMMA, MINUS, POINT, ZERO, NINE] = [...'\t\n "+,-.09'].map((one) =>
  one.charCodeAt(0),
);
const LOWER_E = 0x65;
const POWERS_OF_TEN = Float64Array.from({ length: 64 }, (_, power) => Number(`1e${power}`));

// A cursor is read before the next one moves, so all share this room.
const numbers = new Float64Array(MAX_COLUMNS + 1);
const starts = new Int32Array(MAX_COLUMNS + 1);
const ends = new Int32Array(MAX_COLUMNS + 1);

export interface Dialect {
  source: string;
  /** " " is any run of white space. */
  delimiter: string;
  decimalMark: '.' | ',';
}

function unquoted(cell: string): string {
  return (cell.charCodeAt(0) === QUOTE ? cell.slice(1, -1) : cell).trim();
}

/** One row after another, of text or of a grid. */
export interface RowCursor {
  /** The row's line, and its number of cells. */
  readonly line: number;
  readonly width: number;
  /** Of each cell up to `width`: its value, or NaN if it is anything but a plain number. */
  readonly numbers: Float64Array;
  /** Moves to the next row that is not blank. */
  next(): boolean;
  isLast(): boolean;
  /** Trimmed, and empty beyond the end of the row. */
  cell(column: number): string;
  cells(): string[];
  /** This row's `cell`, for use after the cursor has moved on. */
  snapshot(): (column: number) => string;
}

export class TextCursor implements RowCursor {
  line = 0;
  width = 0;
  readonly numbers = numbers;
  private readonly text: string;
  private position = 0;
  private nextLine: number;
  /** The cells of a row that needed a full parser. */
  private parsed: string[] | undefined;

  /** `skips` tells rows that are no data. */
  constructor(
    text: string,
    private readonly dialect: Dialect,
    private readonly skips: (row: RowCursor) => boolean = () => false,
    firstLine = 1,
  ) {
    this.text = text.endsWith('\n') ? text : `${text}\n`;
    this.nextLine = firstLine;
  }

  next(): boolean {
    while (this.position < this.text.length) {
      this.line = this.nextLine++;
      this.parsed = undefined;
      const count = this.scan();
      if (count < 0) this.parse();
      if ((count > 0 || this.cells().some(Boolean)) && !this.skips(this)) return true;
    }
    return false;
  }

  isLast(): boolean {
    const { text, position } = this;
    return text.length - position < MAX_COLUMNS && /^[\s,;|"]*$/.test(text.slice(position));
  }

  cell(column: number): string {
    if (column >= this.width) return '';
    if (this.parsed) return this.parsed[column];
    return unquoted(this.text.slice(starts[column], ends[column]));
  }

  cells(): string[] {
    return this.parsed ?? Array.from({ length: this.width }, (_, column) => this.cell(column));
  }

  snapshot(): (column: number) => string {
    const { text, parsed, width } = this;
    const [from, to] = [new Array<number>(width), new Array<number>(width)];
    for (let column = 0; column < width; column++) {
      from[column] = starts[column];
      to[column] = ends[column];
    }
    return (column) => (column < width ? (parsed?.[column] ?? unquoted(text.slice(from[column], to[column]))) : '');
  }

  private parse(): void {
    const { cells, end, lines } = splitRow(this.text, this.position, this.line, this.dialect);
    this.parsed = cells;
    this.width = cells.length;
    this.position = end + 1;
    this.nextLine = this.line + lines;
    numbers.fill(Number.NaN, 0, cells.length);
  }

  /** Returns how many cells are plain numbers, or -1 for a row with quotes that are not simply around a cell. */
  private scan(): number {
    const { text } = this;
    const delimiter = this.dialect.delimiter.charCodeAt(0);
    const second = delimiter === SPACE ? TAB : delimiter;
    const mark = this.dialect.decimalMark === '.' ? POINT : COMMA;
    let at = this.position;
    let column = 0;
    let count = 0;
    for (; ; at++) {
      let code = text.charCodeAt(at);
      while (code === SPACE || (code === TAB && delimiter === SPACE)) code = text.charCodeAt(++at);
      if (code === NEWLINE && delimiter === SPACE) break;
      if (column === MAX_COLUMNS) {
        throw new InputError(
          `${this.dialect.source}: line ${this.line}: has over ${MAX_COLUMNS} columns, which is the limit`,
        );
      }
      const start = at;
      const negative = code === MINUS;
      if (negative) code = text.charCodeAt(++at);
      const first = at;
      let mantissa = 0;
      for (; code >= ZERO && code <= NINE; code = text.charCodeAt(++at)) mantissa = 10 * mantissa + (code - ZERO);
      let digits = at - first;
      let power = 0;
      if (code === mark) {
        const fraction = ++at;
        for (code = text.charCodeAt(at); code >= ZERO && code <= NINE; code = text.charCodeAt(++at)) {
          mantissa = 10 * mantissa + (code - ZERO);
        }
        power = fraction - at;
        digits -= power;
      }
      if ((code | 0x20) === LOWER_E && digits > 0) {
        code = text.charCodeAt(++at);
        const sign = code === MINUS ? -1 : 1;
        if (code === MINUS || code === PLUS) code = text.charCodeAt(++at);
        if (code < ZERO || code > NINE) digits = 0;
        let exponent = 0;
        for (; code >= ZERO && code <= NINE; code = text.charCodeAt(++at)) exponent = 10 * exponent + (code - ZERO);
        power += sign * exponent;
      }
      const ended = code === delimiter || code === NEWLINE || code === second;
      if (ended && digits > 0 && digits < 64 && Math.abs(power) < 64) {
        // Within a few steps of a float64, which is far finer than the float32 that is kept.
        const size = power <= 0 ? mantissa / POWERS_OF_TEN[-power] : mantissa * POWERS_OF_TEN[power];
        numbers[column] = negative ? -size : size;
        count++;
      } else {
        numbers[column] = Number.NaN;
        at = this.endOfText(start, delimiter, second);
        if (at < 0) return -1;
        code = text.charCodeAt(at);
      }
      starts[column] = start;
      ends[column++] = at;
      if (code === NEWLINE) break;
    }
    this.width = column;
    this.position = at + 1;
    return count;
  }

  private endOfText(start: number, delimiter: number, second: number): number {
    const { text } = this;
    const quoted = text.charCodeAt(start) === QUOTE;
    let inside = quoted;
    for (let at = start + Number(quoted); ; at++) {
      const code = text.charCodeAt(at);
      if (code === NEWLINE) return inside ? -1 : at;
      if (!inside && (code === delimiter || code === second)) return at;
      if (quoted ? !inside : code === QUOTE) return -1;
      if (code === QUOTE) inside = false;
    }
  }
}
