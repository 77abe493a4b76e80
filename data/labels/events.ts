/** Reads a table of events into intervals. Where their unit is in doubt there are several readings, for the data to choose from. */
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { excerpt } from '../../common/text.js';
import { AmbiguousError } from '../doubt.js';
import { plainName } from '../readers/table/names.js';
import { parseNumber } from '../readers/table/numbers.js';
import type { TextRow } from '../readers/table/rows.js';
import { type EventSpan, guessedColumns, isTime, namedColumns, type Unit, unitIn } from './event-columns.js';
import { type EventInterval, type EventTable, intervalsOf, isUntimed, STARTS, unitsOf } from './intervals.js';
import { labelText } from './labels.js';

/** BORIS describes the observation in the rows above its header. */
const HEADER_ROWS = 60;
const WHEN =
  /(time|times|stamp|frame|interval|segment|range|span|period|onset|start|end|sec|seconds)$|^(start|end|begin)/;
const LENGTH = /dur|len|total|num|count|^n|per(sec|frame)/;
const RANGE = /^[[(\s]*[\d.:]{1,20}\s?(,|-|–|to)\s?[\d.:]/;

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
  /** The names of the columns that were not understood. Their cells end each interval's `names`. */
  unused: string[];
}

export interface EventOptions {
  /** Whether recordings are wanted whole. If not, a table with one row for each clip only says where it was cut from. */
  whole?: boolean;
  labelFrom?: string;
  /** Frame numbers in a second, for a table in seconds and recordings that have no times. */
  fps?: number;
}

type FoundTable = Omit<EventTable, 'source' | 'status'> & { guessed: boolean };

function findTable(rows: TextRow[]): FoundTable | undefined {
  const top = rows.slice(0, HEADER_ROWS);
  const filled = ({ cells }: TextRow) => cells.filter(Boolean).length;
  const below = (at: number) => rows.slice(at + 1).filter(({ cells }) => cells.join() !== rows[at].cells.join());
  const headers = range(top.length).filter((at) => filled(top[at]) > 1 && !top[at].cells.some(isTime));
  for (const at of headers) {
    const body = below(at);
    const units = body[0]?.cells.every((cell) => /^-?$/.test(cell) || unitIn(cell)) ? body.shift() : undefined;
    const header = top[at].cells.map((name, column) => `${name} ${units?.cells[column] ?? ''}`.trim());
    const columns = namedColumns(header);
    const spans = columns.spans.filter(
      ({ start, end, duration }) => end || duration || body.some(({ cells }) => isTime(cells[start.column] ?? '')),
    );
    if (spans.length === 0) continue;
    // A start may have its end under an unknown name.
    const [{ start, duration, end = duration }] = spans;
    const guess = !end && STARTS.test(header[start.column]) ? guessedColumns(header, body) : undefined;
    if (guess?.spans[0].end && guess.spans[0].start.column === start.column)
      return { ...guess, spans: [{ ...guess.spans[0], start }], header, body, guessed: true };
    return { ...columns, spans, header, body, guessed: false };
  }
  const first = top.findIndex((row) => filled(row) > 2 && row.cells.some(isTime));
  if (first < 0) return undefined;
  const headed = headers.includes(first - 1) && filled(top[first - 1]) >= filled(top[first]);
  const [header, body] = headed ? [top[first - 1].cells, below(first - 1)] : [[], rows.slice(first)];
  const columns = guessedColumns(header, body);
  return columns?.label === undefined ? undefined : { ...columns, header, body, guessed: true };
}

/** Without this, a table that says when events happen in a way that is not understood would label whole recordings. */
function refuseOtherTimes([head, ...body]: TextRow[], source: string): void {
  const tellsWhen = (name: string, column: number) =>
    body.some(({ cells }) => {
      const cell = cells[column] ?? '';
      return WHEN.test(plainName(name)) && !LENGTH.test(plainName(name)) && (isTime(cell) || RANGE.test(cell));
    });
  const name = head?.cells.find(tellsWhen);
  if (name === undefined) return;
  throw new InputError(
    `${source}: its column ${excerpt(name)} is not understood; give columns "start" and "end", or remove it to label whole recordings`,
  );
}

/** Undefined for a table with a label for each clip. */
export function eventsOf(rows: TextRow[], source: string, options: EventOptions): Events | undefined {
  const found = findTable(rows);
  if (!found && options.whole) refuseOtherTimes(rows, source);
  if (!found) return undefined;
  const { header, body, spans, recordings, guessed } = found;
  if (body.length === 0) throw new InputError(`${source}: has a header but no rows`);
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
  const nameOf = (column: number) => header[column] || `column ${column + 1}`;
  const [{ start, duration, end = duration }] = spans;
  const used = [...found.times, ...recordings, found.track, found.fps, !end && status];
  const others = all.filter((column) => !used.includes(column) && cellsOf(column).length > 0 && header[column] !== '');
  const labels = labelColumns(found, source, others, options.labelFrom, cellsOf);
  const unused = others.filter((column) => !labels.includes(column));
  const table = { ...found, source, recordings: [...recordings, ...unused], status: end ? undefined : status };
  const isFlag = (column: number) =>
    labels.length > 1 || (column !== found.label && cellsOf(column).every((cell) => /^[01]$/.test(cell)));
  const flags = labels.filter(isFlag);
  const labelOf = ({ cells }: TextRow, span: EventSpan) => {
    if (flags.length > 0) return header[flags.findLast((column) => parseNumber(cells[column] ?? '') === 1) ?? -1] ?? '';
    return labels.length > 0 ? labelText(cells[labels[0]] ?? '') : (span.label ?? '');
  };
  const ofClasses = spans.filter(({ label }, at) => spans.findIndex((one) => one.label === label) === at);
  const readings = readingsOf(table, labels.length > 0 ? spans.map((span) => [span]) : [ofClasses], labelOf);
  for (const interval of readings.flatMap(({ intervals }) => intervals)) interval.fps = options.fps ?? interval.fps;
  if (!readings[0].intervals.some(({ label }) => label) && !body.some((row) => labelOf(row, spans[0])))
    throw new InputError(`${source}: no row has a label`);

  const isUsual = header.length === 0 && all.length === 4 && found.label === 1 && end;
  const ownLabels = found.label === undefined && options.labelFrom === undefined;
  const assumed = labels.length === 1 && (ownLabels || spans[0].label || (guessed && !isUsual) || (!end && forClips));
  const when = end
    ? `from ${nameOf(start.column)} to ${nameOf(end.column)}`
    : `at the one frame in ${nameOf(start.column)}`;
  const partial =
    end && labels.length > 0 ? body.filter((row) => !labelOf(row, spans[0]) !== isUntimed(row, spans[0])) : [];
  const notices = [
    assumed &&
      `took each row for the label in ${nameOf(labels[0])}, ${when}; a header such as recording,label,start_s,end_s settles it`,
    partial.length > 0 &&
      `rows that have no times or no label, and are left out: ${partial.length}, from line ${partial[0].line}`,
  ].flatMap((notice) => (notice ? `${source}: ${notice}` : []));
  return { source, readings, notices, unused: unused.map(nameOf) };
}

/** Of the same times in several units, one that can be read is enough, but those that can must agree. */
function readingsOf(
  table: EventTable,
  groups: EventSpan[][],
  labelOf: (row: TextRow, span: EventSpan) => string,
): Reading[] {
  const faults: InputError[] = [];
  const readings = groups.flatMap((group) =>
    unitsOf(table, group[0]).flatMap(({ unit, guessed }): Reading[] => {
      try {
        const intervals = group.flatMap((span) => intervalsOf(table, span, unit, labelOf));
        if (group !== groups[0] && !intervals.some(({ label }) => label)) return [];
        return [{ unit: unit === 'frames' ? unit : 'seconds', guessed: guessed ? unit : undefined, intervals }];
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        faults.push(error);
        return [];
      }
    }),
  );
  if (readings.length === 0) throw faults[0];
  const [first, ...rest] = readings.filter(({ unit, guessed }) => unit === 'seconds' && !guessed);
  const odd = first?.intervals.find(({ end }, row) =>
    rest.some(({ intervals }) => Math.abs(intervals[row].end - end) > 1),
  );
  if (odd)
    throw new InputError(
      `${table.source}: line ${odd.line}: its columns of times disagree; keep one start and one end`,
    );
  return readings;
}

/** One column of labels, a column of 0 and 1 for each class, or none where the columns of times name the classes. */
function labelColumns(
  { header, label, spans }: FoundTable,
  source: string,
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
