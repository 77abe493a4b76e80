/** Reads a table of events into intervals. Where their unit is in doubt there are several readings, for the data to choose from. */
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { excerpt } from '../../common/text.js';
import { AmbiguousError } from '../doubt.js';
import { plainName } from '../readers/table/names.js';
import { parseNumber } from '../readers/table/numbers.js';
import type { TextRow } from '../readers/table/rows.js';
import { type EventSpan, guessedColumns, isTime, namedColumns, type Unit } from './event-columns.js';
import { type EventInterval, type EventTable, intervalsOf, isUntimed, STARTS, unitsOf } from './intervals.js';
import { labelText, listNames } from './labels.js';

/** BORIS describes the observation in the rows above its header. */
const HEADER_ROWS = 60;

export interface Reading {
  unit: 'frames' | 'seconds';
  /** What the numbers were taken to count, where nothing says it. */
  guessed?: Unit;
  intervals: EventInterval[];
}

export interface Events {
  source: string;
  /** The likeliest first. */
  readings: Reading[];
  notices: string[];
}

export interface EventOptions {
  /** Whether recordings are wanted whole. If not, a table with one row for each clip only says where it was cut from. */
  whole?: boolean;
  labelFrom?: string;
  /** Frame numbers in a second, for a table in seconds and recordings that have no times. */
  fps?: number;
}

function findTable(rows: TextRow[]): (Omit<EventTable, 'source' | 'status'> & { guessed: boolean }) | undefined {
  const top = rows.slice(0, HEADER_ROWS);
  const filled = ({ cells }: TextRow) => cells.filter(Boolean).length;
  const below = (at: number) => rows.slice(at + 1).filter(({ cells }) => cells.join() !== rows[at]?.cells.join());
  const headers = range(top.length).filter((at) => filled(top[at]) > 1 && !top[at].cells.some(isTime));
  for (const at of headers) {
    const [header, columns] = [top[at].cells, namedColumns(top[at].cells)];
    const timed = ({ start, end, duration }: EventSpan) =>
      rows.slice(at + 1).some(({ cells }) => isTime(cells[start.column] ?? '')) || end || duration;
    const spans = columns.spans.filter(timed);
    // A start may have its end under an unknown name.
    const open = spans.length > 0 && !spans[0].end && !spans[0].duration && STARTS.test(header[spans[0].start.column]);
    const guess = open
      ? guessedColumns(
          header,
          below(at).map(({ cells }) => cells),
        )
      : undefined;
    if (guess?.spans[0].end && guess.spans[0].start.column === spans[0].start.column)
      return {
        ...guess,
        spans: [{ ...guess.spans[0], start: spans[0].start }],
        header,
        body: below(at),
        guessed: true,
      };
    if (spans.length > 0) return { ...columns, spans, header, body: below(at), guessed: false };
  }
  const first = top.findIndex((row) => filled(row) > 2 && row.cells.some(isTime));
  if (first < 0) return undefined;
  const header =
    headers.includes(first - 1) && filled(top[first - 1]) >= filled(top[first]) ? top[first - 1].cells : [];
  const body = header.length > 0 ? below(first - 1) : rows.slice(first);
  const columns = guessedColumns(
    header,
    body.map(({ cells }) => cells),
  );
  return columns && (columns.label !== undefined || undefined) && { ...columns, header, body, guessed: true };
}

/** Undefined for a table with a label for each clip. */
export function eventsOf(rows: TextRow[], source: string, options: EventOptions): Events | undefined {
  const found = findTable(rows);
  if (!found) return undefined;
  const { header, body, spans, recordings, guessed } = found;
  const cellsOf = (column: number) => body.map(({ cells }) => cells[column] ?? '').filter(Boolean);
  const isUnique = (column: number) => new Set(cellsOf(column)).size === body.length;
  const forClips =
    recordings.length > 0
      ? isUnique(recordings.find((column) => plainName(header[column] ?? '') !== 'id') ?? recordings[0])
      : !spans.some(({ start }) => start.column === 0) && (guessed || !spans[0].end) && isUnique(0);
  if (!options.whole && forClips) return undefined;
  const all = range(header.length || body[0].cells.length);
  const long = body.find(({ cells }) => cells.slice(all.length).some(Boolean));
  if (long)
    throw new InputError(`${source}: line ${long.line}: expected ${all.length} cells, got ${long.cells.length}`);
  const status = all.find(
    (column) =>
      cellsOf(column).some((cell) => /^stop$|^end$/i.test(cell)) &&
      cellsOf(column).every((cell) => /^(start|begin|stop|end|point)$/i.test(cell)),
  );
  const table: EventTable = { ...found, source, status: spans[0].end || spans[0].duration ? undefined : status };
  const nameOf = (column: number) => header[column] || `column ${column + 1}`;
  const used = [...found.times, ...recordings, found.track, found.fps, table.status];
  const others = all.filter((column) => !used.includes(column) && cellsOf(column).length > 0 && header[column] !== '');
  const labels = labelColumns(table, others, options.labelFrom, cellsOf);
  const notices: string[] = [];
  if (guessed && (header.length > 0 || all.length !== 4 || found.label !== 1 || !spans[0].end)) {
    const { start, end } = spans[0];
    const times = end
      ? `from ${nameOf(start.column)} to ${nameOf(end.column)}`
      : `at the frame in ${nameOf(start.column)}`;
    notices.push(
      `${source}: took each row for the label in ${nameOf(labels[0])}, ${times}; a header such as recording,label,start_s,end_s settles it`,
    );
  } else if (labels.length === 1 && labels[0] !== found.label && options.labelFrom === undefined) {
    notices.push(`${source}: took its column ${excerpt(nameOf(labels[0]))} for the labels`);
  }
  const unused = others.filter((column) => !labels.includes(column));
  if (unused.length > 0) notices.push(`${source}: did not use its columns ${listNames(unused.map(nameOf))}`);
  const isFlag = (column: number) =>
    labels.length > 1 || (column !== found.label && cellsOf(column).every((cell) => /^[01]$/.test(cell)));
  const flags = labels.filter(isFlag);
  const labelOf = ({ cells }: TextRow, span: EventSpan) => {
    if (flags.length > 0) return header[flags.findLast((column) => parseNumber(cells[column] ?? '') === 1) ?? -1] ?? '';
    return labels.length > 0 ? labelText(cells[labels[0]] ?? '') : (span.label ?? '');
  };
  const byClass =
    labels.length === 0 ? spans.filter(({ label }, at) => spans.findIndex((one) => one.label === label) === at) : [];
  const groups =
    byClass.length > 0
      ? [byClass]
      : spans
          .filter(({ start }, at) => at === 0 || body.some(({ cells }) => isTime(cells[start.column] ?? '')))
          .map((span) => [span]);
  // Of the same times in several units, one that can be read is enough.
  const faults: InputError[] = [];
  const readings = groups.flatMap((group) =>
    unitsOf(table, group[0]).flatMap(({ unit, guessed }): Reading[] => {
      try {
        const intervals = group.flatMap((span) => intervalsOf(table, span, unit, labelOf));
        for (const interval of intervals) interval.fps = options.fps ?? interval.fps;
        return [{ unit: unit === 'frames' ? unit : 'seconds', guessed: guessed ? unit : undefined, intervals }];
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        faults.push(error);
        return [];
      }
    }),
  );
  if (readings.length === 0) throw faults[0];
  const untimed = body.filter((row) => labels.length > 0 && labelOf(row, spans[0]) && isUntimed(row, spans[0]));
  if (untimed.length > 0)
    notices.push(
      `${source}: rows that have no times, and label nothing: ${untimed.length}, from line ${untimed[0].line}`,
    );
  return { source, readings, notices };
}

/** One column of labels, a column of 0 and 1 for each class, or none where the columns of times name the classes. */
function labelColumns(
  { source, header, label, spans }: EventTable,
  others: number[],
  labelFrom: string | undefined,
  cellsOf: (column: number) => string[],
): number[] {
  const given = header.findIndex((name) => labelFrom !== undefined && plainName(name) === plainName(labelFrom));
  if (given >= 0) return [given];
  if (label !== undefined) return [label];
  if (spans.every((span) => span.label)) return [];
  const flags = others.filter((column) => cellsOf(column).every((cell) => /^[01](\.0+)?$/.test(cell)));
  if (others.length === 1 || (flags.length > 0 && flags.length === others.length)) return others;
  throw new AmbiguousError(
    `${source}: has times, but no column "label"`,
    others
      .slice(0, 8)
      .map((column) => ({ args: ['--label-from', header[column]], meaning: 'labels from that column' })),
  );
}
