/**
 * Which column of a table of events holds what: by its name, or where no name tells the times, by its content.
 *
 *   video,label,start_ms,end_ms          Time,Media file path,Behavior,Status      (BORIS: a row starts or stops an event)
 *   Begin Time - ss.msec,…,a tier,…      den,12,fall,0.41,…                        (a row for each frame)
 */
import { range } from '../../common/arrays.js';
import { plainName, wordsOf } from '../readers/table/names.js';
import { isText, parseNumber } from '../readers/table/numbers.js';
import type { TextRow } from '../readers/table/rows.js';
import { parseClock } from '../readers/table/times.js';

/** "time" is some unit of time, and "any" may also count frames. */
export type Unit = 'frames' | 'seconds' | 'milliseconds' | 'microseconds' | 'nanoseconds' | 'minutes' | 'time' | 'any';

const UNIT_WORDS: [Unit, RegExp][] = [
  ['seconds', /^(s|ss|hh|mm|secs?|seconds?)$/],
  ['milliseconds', /^(ms|msecs?|millis(econds?)?)$/],
  ['microseconds', /^(us|µs|usecs?|micros(econds?)?)$/],
  ['nanoseconds', /^(ns|nanos(econds?)?)$/],
  ['minutes', /^(mins?|minutes?)$/],
  ['frames', /^(f|frames?|index|idx|image)$/],
  ['time', /^(t|ts|times?|timestamp|stamp|timecode)$/],
];
const ROLE_WORDS = {
  start: /^(start|starts|begin|beginning|first|from|onset)$/,
  end: /^(end|ends|stop|finish|last|to|until|offset)$/,
  duration: /^(duration|dur|length|len|n|num|count)$/,
};
const FILLER = /^(in|at|of|no|nr|number|id|event|action|label|segment|interval|relative)$/;
const GLUED = /(timestamp|start|begin|stop|duration|frames?|time|seconds|^end|end$)/g;

/** From the most telling to the least. */
const LABELS = [
  /^(label|class|action|activity|event|gesture|behaviou?r)(name|label|class)?$/,
  /^(category|tag|annotation(value)?|(label|class|action|activity|event|gesture)?type)$/,
  /^(label|class|action|activity|gesture|behaviou?r|category|tag)(id|index|idx)$/,
];
const RECORDING = /^(recording|video|media|file|clip|sequence|take|trial|session|observation|source|name|path|id)+$/;
/** Numbers that describe a whole recording. */
const NOT_TIMES =
  /subject|person|participant|cam|view|fps|rate|width|height|age|size|fold|split|score|conf|weight|year|label|class|rep|count|num|length|duration|id$|frames$/;

export interface TimeColumn {
  column: number;
  unit: Unit;
}

/** Where events lie. With `start` alone, a row is an instant. */
export interface EventSpan {
  start: TimeColumn;
  end?: TimeColumn;
  duration?: TimeColumn;
  /** The class that the columns' names tell, as in fall_start. */
  label?: string;
}

export interface EventColumns {
  /** Several where the table has its times in several units, or columns for each class. */
  spans: EventSpan[];
  label?: number;
  /** The columns that may name the recording. */
  recordings: number[];
  track?: number;
  fps?: number;
  /** The other columns that hold times. */
  times: number[];
}

/** A number, a time such as 1:02.5, or a number with its unit. NaN for anything else. */
export function timeIn(cell: string): { value: number; unit?: Unit } {
  const clock = parseClock(cell);
  if (clock !== undefined) return { value: clock, unit: 'seconds' };
  const [, number = cell, word = ''] = /^(.{0,30}\d)\s*(\p{L}+)$/u.exec(cell) ?? [];
  const unit = UNIT_WORDS.slice(0, 5).find(([, pattern]) => pattern.test(word.toLowerCase()))?.[0];
  return { value: parseNumber(unit ? number : cell) ?? Number.NaN, unit };
}

/** The unit that a cell under the header names, as in "ms" or "[s]". */
export const unitIn = (cell: string) => UNIT_WORDS.find(([, pattern]) => pattern.test(plainName(cell)))?.[0];

export const isTime = (cell: string) => Number.isFinite(timeIn(cell).value);

function timeColumn(name: string, column: number) {
  const words = wordsOf(name).flatMap((word) => {
    const parts = word.split(GLUED).filter(Boolean);
    return parts.every((part) => part.match(GLUED) || part.length < 4) && !/[a-z]ends?$/.test(word) ? parts : word;
  });
  const role = Object.entries(ROLE_WORDS).find(([, pattern]) => words.some((word) => pattern.test(word)))?.[0];
  const unit = UNIT_WORDS.find(([, pattern]) => words.some((word) => pattern.test(word)))?.[0] ?? 'any';
  const known = [FILLER, ...Object.values(ROLE_WORDS), ...UNIT_WORDS.map(([, pattern]) => pattern)];
  const rest = words.filter((word) => !known.some((pattern) => pattern.test(word))).join(' ');
  const instant = /^(frame(number|num|no|nr|index|idx|id)?|(t|time|timestamp|seconds)(s|secs?|seconds|ms)?)$/;
  return { column, unit, rest, role: instant.test(plainName(name)) ? 'instant' : role };
}

export function namedColumns(header: readonly string[]): EventColumns {
  const names = header.map(plainName);
  const find = (pattern: RegExp) => range(names.length).find((column) => pattern.test(names[column]));
  const times = header.map(timeColumn).filter(({ role, rest }) => role && !/comment|file|path|date/.test(rest));
  const withRole = (wanted: string) => times.filter(({ role }) => role === wanted);
  const paired = withRole('start').flatMap((start): EventSpan[] => {
    // BORIS has a "Time offset (s)" of its video before its "Stop (s)".
    const partner = (role: string) => {
      const alike = withRole(role).filter(({ rest }) => rest === start.rest);
      const later = alike.filter(({ column }) => column > start.column);
      return [...later, ...alike].find(({ unit }) => unit === start.unit) ?? later[0] ?? alike[0];
    };
    const [end, duration] = [partner('end'), partner('duration')];
    return end || duration ? [{ start, ...(end ? { end } : { duration }), label: start.rest || undefined }] : [];
  });
  const label = LABELS.map(find).find((column) => column !== undefined);
  // Beside a column of labels, a row is one event. Its times are those under the plainest names.
  const plainest = paired.find((span) => !span.label) ?? paired[0];
  const spans = paired.filter((span) => label === undefined || span.label === plainest.label);
  const instants = [...withRole('instant'), ...withRole('start').filter(({ rest }) => !rest)];
  return {
    spans: spans.length > 0 ? spans : instants.map((start) => ({ start })),
    label,
    recordings: range(names.length).filter((column) => RECORDING.test(names[column])),
    track: find(/^(track|person)(id)?$/),
    fps: find(/^(fps(frames)?|framerate)$/),
    times:
      spans.length > 0
        ? times.filter(({ rest }) => spans.some(({ label = '' }) => label === rest)).map(({ column }) => column)
        : instants.map(({ column }) => column),
  };
}

/** For times under no name or an unknown one: a count of frames beside a label, or two columns in rising order. */
export function guessedColumns(header: readonly string[], body: readonly TextRow[]): EventColumns | undefined {
  const rows = body.map(({ cells }) => cells);
  const named = namedColumns(header);
  const all = range(rows[0]?.length ?? 0);
  const cellsOf = (column: number) => rows.map((cells) => cells[column] ?? '');
  const values = all.map((column) => cellsOf(column).map((cell) => timeIn(cell).value));
  const free = all.filter((column) => column !== named.label && !named.recordings.includes(column));
  const numeric = free.filter(
    (column) =>
      cellsOf(column).filter(isTime).length > rows.length / 2 && !NOT_TIMES.test(plainName(header[column] ?? '')),
  );
  const found = (span: EventSpan, label: number | undefined, times: number[]) => ({
    ...named,
    spans: [span],
    label: named.label ?? label,
    recordings: [
      ...named.recordings,
      ...(header.length > 0
        ? []
        : all.filter((own) => own !== label && !times.includes(own) && (own === 0 || !numeric.includes(own)))),
    ],
    times,
  });
  const distinct = (column: number) => new Set(cellsOf(column)).size;
  const counts = (column: number) =>
    values[column].filter((value, row) => value === values[column][row - 1] + 1).length;
  const frame = numeric.find((column) => column > 0 && column < 3 && counts(column) > rows.length / 2);
  const beside = named.label ?? (frame === 1 ? 2 : 1);
  if (frame && beside < all.length && Math.max(distinct(0), distinct(beside)) <= rows.length / 2)
    return found({ start: { column: frame, unit: 'frames' } }, beside, [frame]);

  // ELAN writes each time in every format that was ticked.
  const holds = (test: (row: number) => boolean) => rows.every((_, row) => test(row));
  const near = (one: number, other: number) =>
    [1, 1000].some((factor) => Math.abs(one - factor * other) < 1e-6 * factor);
  const own = numeric.filter((column) => !holds((row) => near(values[column][row], values[column - 1]?.[row])));
  const ordered = (one: number, other: number) => holds((row) => !(values[one][row] > values[other][row]));
  const pairs = own.slice(1).map((end, at) => [own[at], end]);
  const usual = header.length === 0 && all.length === 4 && numeric.includes(2) && numeric.includes(3) && ordered(2, 3);
  const [start, end] = usual ? [2, 3] : (pairs.find(([one, other]) => ordered(one, other)) ?? []);
  if (start === undefined) return undefined;
  const duration = own.find(
    (column) => column > end && holds((row) => near(values[column][row], values[end][row] - values[start][row])),
  );
  const times = numeric.filter(
    (column) => [start, end, duration].includes(own.findLast((one) => one <= column)) || (usual && column > 1),
  );
  const others = free.filter((column) => !times.includes(column) && cellsOf(column).some(Boolean));
  const texts = others.filter((column) => cellsOf(column).some((cell) => isText(cell) && !/\.\w{3,4}$/.test(cell)));
  const label = usual
    ? 1
    : (texts.find((column) => column > end) ??
      texts.findLast((column) => column > 0 || others.length === 1) ??
      others.findLast((column) => column > 0));
  return found({ start: { column: start, unit: 'any' }, end: { column: end, unit: 'any' } }, label, times);
}
