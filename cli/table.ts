/** Plain-text tables. */
import { printable } from '../common/text.js';

type Cell = string | number;

/** Columns padded to one width each. With a header, a column in which every cell starts as a number is right-aligned. */
export function formatTable(rows: readonly Cell[][], header?: readonly string[]): string {
  const body = rows.map((row) => row.map((cell) => printable(String(cell)).replace(/[\n\t]/g, ' ')));
  const lines = header ? [header, ...body] : body;
  const columns = (lines[0] ?? []).map((_, column) => ({
    width: lines.reduce((widest, line) => Math.max(widest, line[column]?.length ?? 0), 0),
    numeric: header !== undefined && body.every((line) => /^(-?\d|-?$)/.test(line[column] ?? '')),
  }));
  return lines
    .map((line) =>
      columns
        .map(({ width, numeric }, column) => (line[column] ?? '')[numeric ? 'padStart' : 'padEnd'](width))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
