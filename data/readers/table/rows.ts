/** From a table's text to rows of cells, with quotes as CSV has them. */
import { CsvError, parse } from 'csv-parse/sync';
import { argMax } from '../../../common/arrays.js';
import { InputError } from '../../../common/errors.js';

export const MAX_COLUMNS = 10_000;
const MAX_LINES_IN_CELL = 20;

export interface TextRow {
  line: number;
  cells: string[];
}

/** Undefined while a quote is still open. Only a line with quotes needs a parser, which is 10 times slower. */
export function splitLine(line: string, delimiter: string): string[] | undefined {
  if (!line.includes('"'))
    return delimiter === ' ' ? line.trim().split(/\s+/, MAX_COLUMNS + 1) : line.split(delimiter, MAX_COLUMNS + 1);
  try {
    return (
      parse(line, {
        delimiter,
        relax_quotes: true,
        ltrim: delimiter !== '\t' && delimiter !== ' ',
        record_delimiter: '\0',
      })[0] ?? []
    );
  } catch (error) {
    if (error instanceof CsvError) return undefined;
    throw error;
  }
}

/** The trimmed cells of the row that starts at `start`, where it ends, and how many lines it takes. */
export function splitRow(
  text: string,
  start: number,
  line: number,
  { delimiter, source }: { delimiter: string; source: string },
) {
  const endOfLine = (from: number) => (text.indexOf('\n', from) + 1 || text.length + 1) - 1;
  let end = endOfLine(start);
  let cells = splitLine(text.slice(start, end), delimiter);
  let lines = 1;
  for (; !cells; lines++) {
    if (end >= text.length || lines > MAX_LINES_IN_CELL) {
      throw new InputError(`${source}: line ${line}: a quote is opened and not closed`);
    }
    end = endOfLine(end + 1);
    cells = splitLine(text.slice(start, end), delimiter);
  }
  if (cells.length > MAX_COLUMNS) {
    throw new InputError(`${source}: line ${line}: has over ${MAX_COLUMNS} columns, which is the limit`);
  }
  return { cells: cells.map((cell) => cell.trim().replace(/^"([^"]*)"$/, '$1')), end, lines };
}

/** The rows that are not blank. A delimiter of " " is any run of white space. */
export function* splitRows(text: string, delimiter: string, source: string): Generator<TextRow> {
  for (let start = 0, line = 1; start < text.length; ) {
    const { cells, end, lines } = splitRow(text, start, line, { delimiter, source });
    if (cells.some(Boolean)) yield { line, cells };
    [start, line] = [end + 1, line + lines];
  }
}

/** Of a table of names and labels: the delimiter that gives most of its last lines one number of cells, if any does. */
export function delimiterOf(text: string): string | undefined {
  const lines = text
    .slice(-50_000)
    .split('\n')
    .filter((line) => line.trim())
    .slice(-20);
  const delimiters = ['\t', ';', ',', '|'];
  const agreeing = delimiters.map((delimiter) => {
    const widths = lines.map((line) => splitLine(line, delimiter)?.length ?? 0).filter((width) => width > 1);
    return Math.max(0, ...widths.map((width) => widths.filter((other) => other === width).length));
  });
  return Math.max(...agreeing) > lines.length / 4 ? delimiters[argMax(agreeing)] : undefined;
}
