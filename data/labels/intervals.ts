/** From the rows of a table of events to intervals, in seconds or in frames. */
import { InputError } from '../../common/errors.js';
import { excerpt } from '../../common/text.js';
import { plainName } from '../readers/table/names.js';
import { parseNumber } from '../readers/table/numbers.js';
import type { TextRow } from '../readers/table/rows.js';
import { type EventColumns, type EventSpan, isTime, timeIn, type Unit } from './event-columns.js';

export const STARTS = /start|begin|onset|first|from/i;
const SECONDS_IN: Partial<Record<Unit, number>> = {
  milliseconds: 1e-3,
  microseconds: 1e-6,
  nanoseconds: 1e-9,
  minutes: 60,
};
/** Rows that follow each other as a camera's frames do, at most this many seconds apart, label every frame. */
const DENSE_STEP = 0.25;

/** Both ends are included. */
export interface EventInterval {
  line: number;
  /** What each column that may name the recording says. */
  names: string[];
  track: string | undefined;
  label: string;
  start: number;
  end: number;
  fps: number | undefined;
}

export interface EventTable extends EventColumns {
  source: string;
  header: string[];
  body: TextRow[];
  /** BORIS's column of START, STOP and POINT. */
  status: number | undefined;
}

/** The units that a span's numbers may be in. "2.0" is rather a second than a frame. */
export function unitsOf(
  { body, source }: EventTable,
  { start, end = start }: EventSpan,
): { unit: Unit; guessed: boolean }[] {
  const cells = body.flatMap(({ cells }) => [cells[start.column] ?? '', cells[end.column] ?? '']).filter(isTime);
  const marked = cells.filter((cell) => /[.,]/.test(cell));
  const named = start.unit === 'any' ? end.unit : start.unit;
  if (cells.some((cell) => timeIn(cell).unit)) return [{ unit: SECONDS_IN[named] ? named : 'seconds', guessed: false }];
  if (
    /^(frames|milli|micro)/.test(named) &&
    marked.length > 0 &&
    marked.every((cell) => /^[1-9]\d{0,2}[.,]\d{3}$/.test(cell))
  )
    throw new InputError(
      `${source}: ${excerpt(marked[0])} could be a decimal or a number of thousands; save it without the separator`,
    );
  if (named !== 'time' && named !== 'any') return [{ unit: named, guessed: false }];
  const whole = named === 'any' && cells.every((cell) => Number.isInteger(timeIn(cell).value));
  const units: Unit[] = !whole ? ['seconds'] : marked.length > 0 ? ['seconds', 'frames'] : ['frames', 'seconds'];
  return [...units.map((unit) => ({ unit, guessed: whole })), { unit: 'milliseconds', guessed: true }];
}

/** Empty cells, and a start and an end of 0 or -1, mark a recording in which nothing happens. */
export function isUntimed({ cells }: TextRow, { start, end, duration = end }: EventSpan): boolean {
  return (
    duration !== undefined && [start, duration].every(({ column }) => !((parseNumber(cells[column] ?? '') ?? 1) > 0))
  );
}

export function intervalsOf(
  table: EventTable,
  span: EventSpan,
  unit: Unit,
  labelOf: (row: TextRow, span: EventSpan) => string,
): EventInterval[] {
  const { source, body, recordings, status } = table;
  const intervals = body.map((row): EventInterval => {
    const { line, cells } = row;
    const cell = (column = -1) => cells[column] ?? '';
    const fps = parseNumber(cell(table.fps)) || undefined;
    const time = (role: 'start' | 'end' | 'duration') => {
      const { column, unit: named = 'any' } = span[role] ?? {};
      const { value, unit: own = named === 'any' || named === 'time' ? unit : named } = timeIn(cell(column));
      if (!Number.isFinite(value))
        throw new InputError(
          `${source}: line ${line}: expected a number for the ${role}, got ${excerpt(cell(column))}`,
        );
      if ((own === 'frames') !== (unit === 'frames'))
        throw new InputError(
          `${source}: line ${line}: counts both in frames and in time; give the start and the ${role} in one unit`,
        );
      return Math.round(value * (SECONDS_IN[own] ?? 1) * 1e6) / 1e6;
    };
    const known = { line, names: recordings.map((column) => cell(column)), track: cell(table.track) || undefined, fps };
    if (isUntimed(row, span)) return { ...known, label: '', start: 0, end: 0 };
    const start = time('start');
    const length = span.duration ? Math.max(0, time('duration') - Number(unit === 'frames')) : 0;
    const end = span.end ? time('end') : Math.round((start + length) * 1e6) / 1e6;
    if (end < start) throw new InputError(`${source}: line ${line}: ends at ${end}, before its start at ${start}`);
    return { ...known, label: labelOf(row, span), start, end };
  });
  if (status !== undefined) return paired(intervals, table, status);
  if (span.end || span.duration) return intervals;
  if (unit === 'frames' && !STARTS.test(table.header[span.start.column] ?? '')) return intervals;
  const steps = intervals
    .slice(1)
    .map(({ start }, at) => start - intervals[at].start)
    .filter((step) => step > 0);
  const step = steps.sort((left, right) => left - right)[steps.length >> 1];
  if (step <= DENSE_STEP && step >= DENSE_STEP / 64 && steps.length > 4)
    return intervals.map((one) => ({ ...one, start: one.start - step / 2, end: one.end + step / 2 }));
  throw new InputError(`${source}: says when events start, but not when they end; add a column "end" or "duration"`);
}

/** Joins each row that starts an event with the next that stops one of the same kind. */
function paired(instants: EventInterval[], { source, body, header }: EventTable, status: number): EventInterval[] {
  const subject = header.findIndex((name) => plainName(name) === 'subject');
  const open = new Map<string, EventInterval[]>();
  const fail = ({ line, label }: EventInterval, cause: string) =>
    new InputError(`${source}: line ${line}: ${excerpt(label)} ${cause}`);
  const intervals = instants.flatMap((one, row) => {
    const { cells } = body[row];
    const key = String([one.names, one.track, cells[subject], one.label]);
    const started = open.get(key) ?? [];
    open.set(key, started);
    if (/^(start|begin)$/i.test(cells[status])) started.push(one);
    if (!/^(stop|end)$/i.test(cells[status])) return [one];
    const first = started.shift();
    if (!first || first.start > one.start) throw fail(one, 'stops, but has not started');
    first.end = one.start;
    return [];
  });
  const [unfinished] = [...open.values()].flat();
  if (unfinished) throw fail(unfinished, 'starts, and never stops');
  return intervals;
}
