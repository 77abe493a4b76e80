/** Numbers as programs and spreadsheets write them. */
import { InputError } from '../../../common/errors.js';
import { excerpt } from '../../../common/text.js';

/** The patterns below take quadratic time on a long run of digits. */
const MAX_NUMBER_LENGTH = 400;

const PLAIN = /^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$/;
const DECIMAL_COMMA = /^[-+]?(\d*|\d{1,3}(\.\d{3})+),\d+([eE][-+]?\d+)?$/;
const GROUPED = /^[-+]?\d{1,3}(,\d{3})+\.\d+$/;
const SPACED = /^[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?$/;
const MISSING =
  /^(|[-–—?]|[-+]?(nan|inf|infinity|∞|nan\(ind\)|1\.#(ind|qnan|inf)\d*)|none|null|nil|n\/?a|<na>|#n\/a|missing)$/i;

/** "1,234" is a little over one in Berlin, and over a thousand in Boston. */
const MAY_BE_THOUSANDS = /^[-+]?[1-9]\d{0,2},\d{3}$/;

/** NaN for a cell that marks a missing value, and undefined for one that is no number. The cell is trimmed. */
export function parseNumber(cell: string): number | undefined {
  if (cell.length > MAX_NUMBER_LENGTH) return undefined;
  if (PLAIN.test(cell)) return Number(cell);
  // Spreadsheets protect a cell as '0.5 or ="0.5", word processors set a true minus sign, and Asian keyboards wide digits.
  const text = cell
    .replace(/[\uff0b-\uff19]/g, (wide) => wide.normalize('NFKC'))
    .replace(/^'|^="(.*)"$/, '$1')
    .replace(/^[−–](?=.)/, '-');
  if (MISSING.test(text)) return Number.NaN;
  if (PLAIN.test(text)) return Number(text);
  if (DECIMAL_COMMA.test(text)) return Number(text.replaceAll('.', '').replace(',', '.'));
  if (GROUPED.test(text)) return Number(text.replaceAll(',', ''));
  return SPACED.test(text) ? Number(text.replace(/[\s'’]/g, '').replace(',', '.')) : undefined;
}

/** Whether the cell holds a number, and not a mark for a missing one. */
export function isNumber(cell: string): boolean {
  return Number.isFinite(parseNumber(cell));
}

export function isText(cell: string): boolean {
  return parseNumber(cell) === undefined;
}

/** Reads the coordinates of one table, and notices if its commas could mean two things. */
export class NumberReader {
  private sawComma = false;
  private doubtful: { line: number; cell: string } | undefined;
  private commaIsDecimal: boolean;
  private thousandsPoint: { line: number; cell: string } | undefined;
  private pointIsDecimal = false;

  private readonly source: string;
  private readonly hasPoints: boolean;

  constructor({ source, delimiter, decimalMark }: { source: string; delimiter: string; decimalMark: string }) {
    this.source = source;
    this.hasPoints = decimalMark === '.';
    this.commaIsDecimal = delimiter === ';';
  }

  read(cell: string, line: number, column: () => string | number): number {
    const value = parseNumber(cell);
    if (value === undefined) {
      throw new InputError(`${this.source}: line ${line}, column ${column()}: expected a number, got ${excerpt(cell)}`);
    }
    if (cell.includes(',')) {
      this.sawComma = true;
      if (MAY_BE_THOUSANDS.test(cell)) this.doubtful ??= { line, cell };
      else if (DECIMAL_COMMA.test(cell)) this.commaIsDecimal = true;
    } else if (!this.pointIsDecimal && cell.includes('.')) {
      if (MAY_BE_THOUSANDS.test(cell.replace('.', ','))) this.thousandsPoint ??= { line, cell };
      else this.pointIsDecimal = true;
    }
    return value;
  }

  /** Whether the decimal mark is known, so that plain numbers need not pass through `read`. */
  isSettled(): boolean {
    return this.hasPoints ? this.pointIsDecimal : this.commaIsDecimal;
  }

  /** Call after the last cell. */
  finish(): void {
    const doubt =
      (this.pointIsDecimal || !this.commaIsDecimal ? this.doubtful : undefined) ??
      (this.sawComma && !this.pointIsDecimal ? this.thousandsPoint : undefined);
    if (!doubt) return;
    throw new InputError(
      `${this.source}: line ${doubt.line}: ${excerpt(doubt.cell)} could be a decimal or a number of thousands; ` +
        'save the table with one kind of decimal mark and no thousands separators',
    );
  }
}
