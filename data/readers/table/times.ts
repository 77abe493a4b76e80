/** A table's column of times, as seconds. Its unit is in its name, or else is the one that gives a camera's frame rate. */
import type { RowCursor } from './cursor.js';
import { plainName } from './names.js';
import { parseNumber } from './numbers.js';
import type { Table } from './table.js';

/** Times from here on are dates, and are counted from a recording's first frame. */
const DATES_FROM = 1e8;

/** Each unit, with the least step between two frames that suggests it. Kinect counts ticks of 100 ns. */
const UNITS = [
  { name: 'nanoseconds', suffix: /(ns|nanos\w*)$/, seconds: 1e-9, step: 3e6 },
  { name: 'ticks of 100 ns', suffix: /ticks$/, seconds: 1e-7, step: 1.5e5 },
  { name: 'microseconds', suffix: /(us|usec|micros\w*)$/, seconds: 1e-6, step: 3000 },
  { name: 'milliseconds', suffix: /(ms|msec|millis\w*)$/, seconds: 1e-3, step: 3 },
  { name: 'seconds', suffix: /(times|secs?|seconds)$/, seconds: 1, step: 0 },
];

export interface Clock {
  secondsPerUnit: number;
  /** The unit's name, if it was guessed and is not the second. */
  guessed?: string;
}

/** The seconds of a time such as 1:02.5, 00:01:02,500 or pandas' "0 days 00:01:02". */
export function parseClock(cell: string): number | undefined {
  const [, hours = '0', minutes, seconds] = /^(?:0 days )?(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)$/.exec(cell) ?? [];
  return seconds ? 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds.replace(',', '.')) : undefined;
}

/** A date or a time of day is in seconds. */
function parseTime(cell: string): number {
  return (
    parseClock(cell) ??
    parseNumber(cell) ??
    (/^\d{4}-\d\d-\d\d[T ]\d/.test(cell) ? Date.parse(cell) / 1000 : Number.NaN)
  );
}

export function timeOf(row: RowCursor, column: number): number {
  return column < row.width && !Number.isNaN(row.numbers[column]) ? row.numbers[column] : parseTime(row.cell(column));
}

/** Undefined where the column only counts the frames. */
export function clockOf({ header, sample }: Table, column: number | undefined): Clock | undefined {
  if (column === undefined) return undefined;
  if (sample[0].cell(column).includes(':')) return { secondsPerUnit: 1 };
  const named = UNITS.find(({ suffix }) => suffix.test(plainName(header?.[column] ?? '')));
  if (named) return { secondsPerUnit: named.seconds };
  const times = sample.map(({ numbers }) => numbers[column]);
  // The newest row may come first.
  const all = times.slice(1).map((time, row) => Math.abs(time - times[row]));
  const steps = all.filter((step) => step > 0).sort((left, right) => left - right);
  const step = steps[steps.length >> 1];
  const unit = step === 1 ? undefined : UNITS.find((one) => step >= one.step);
  return unit && { secondsPerUnit: unit.seconds, ...(unit.seconds < 1 && { guessed: unit.name }) };
}

/** `first` is the time of the recording's first frame. */
export function secondsOf(time: number, first: number, { secondsPerUnit }: Clock): number {
  const origin = first * secondsPerUnit >= DATES_FROM ? first : 0;
  return Math.round((time - origin) * secondsPerUnit * 1e6) / 1e6;
}
