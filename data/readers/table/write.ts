/** Rows as CSV. Formats whose content is a table hand it on as this, and so share all that is known about columns. */
import { InputError } from '../../../common/errors.js';
import { checkSize, MAX_TEXT_BYTES } from '../../../common/text.js';
import { formatCount } from '../../../common/units.js';

const MAX_CELLS = 50e6;

export function checkCells(cells: number, source: string): void {
  if (cells <= MAX_CELLS) return;
  throw new InputError(`${source}: has ${formatCount(cells)} cells; the limit is ${formatCount(MAX_CELLS)}`);
}

function cellOf(value: unknown): string {
  if (typeof value === 'number') return Number.isNaN(value) ? 'NaN' : String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? '' : value.toISOString();
  const text = String(value ?? '').replace(/[\r\n]+/g, ' ');
  return /[,;|"\t ]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvOf(rows: Iterable<readonly unknown[]>, source: string): string {
  const lines: string[] = [];
  let size = 0;
  for (const row of rows) {
    const line = `${row.map(cellOf).join(',')}\n`;
    size += line.length;
    checkSize(size, MAX_TEXT_BYTES, `${source}: its table`);
    lines.push(line);
  }
  return lines.join('');
}
