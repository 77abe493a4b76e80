/** Labels parts of recordings from a table of events, whose unit and whose column of recordings are checked against them. */
import { firstFrom, range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { parseJson } from '../../common/json.js';
import type { Observer } from '../../common/progress.js';
import { excerpt, readText, sortNaturally } from '../../common/text.js';
import type { Dataset } from '../dataset.js';
import { type EventOptions, type Events, eventsOf, type Reading } from '../labels/events.js';
import type { EventInterval } from '../labels/intervals.js';
import { classKey, listNames } from '../labels/labels.js';
import { listedName, nameIndex } from '../labels/tags.js';
import { isObject } from '../readers/landmarks/body.js';
import { delimiterOf, splitRows, type TextRow } from '../readers/table/rows.js';

/** An event that lies between two frames, as an instant may, labels the next if that is at most this many seconds away. */
const SNAP = 0.25;
/** A guessed unit that makes the usual event shorter than this many seconds gives way to another. */
const SHORTEST_EVENT = 0.2;

/** JSON's records, in a list or by their recording's name, as rows under a header. */
function rowsOfJson(json: unknown): TextRow[] {
  const records = Array.isArray(json)
    ? json
    : Object.entries(json ?? {}).flatMap(([recording, own]) =>
        [own].flat().map((one) => isObject(one) && { recording, ...one }),
      );
  const header = [...new Set(records.flatMap((one) => (isObject(one) ? Object.keys(one) : [])))];
  if (!records.every(isObject) || namesNoTimes(header)) return [];
  return [header, ...records.map((one) => header.map((key) => String(one[key] ?? '')))].map((cells, line) => ({
    line,
    cells,
  }));
}

const namesNoTimes = (header: string[]) => !/start|begin|onset|frame|time|from/i.test(String(header));

/** Undefined for a file with a label for each clip. */
export async function readTimedLabels(
  source: string,
  options: EventOptions & { text?: (path: string) => Promise<string> } = {},
): Promise<Events | undefined> {
  if (/\.(npy|pkl|pickle|p)$/i.test(source)) return undefined;
  if (/\.(eaf|boris|xlsx?|ods|parquet)$/i.test(source))
    throw new InputError(`${source}: labels are not read from this format; export them as CSV or tab-delimited text`);
  const text = await (options.text ?? readText)(source);
  if (!text.trim()) throw new InputError(`${source}: is empty`);
  const rows = /\.json$/i.test(source)
    ? rowsOfJson(parseJson(text, source))
    : [...splitRows(text, delimiterOf(text) ?? ' ', source)].filter(
        ({ cells }) => !/^(#( |$|file:)|```)/.test(cells[0]),
      );
  return eventsOf(rows, source, options);
}

/** For each clip, the positions of its rows among the intervals. Of the columns that may name them, the data chooses. */
function rowsByClip({ clips }: Dataset, { source, readings, unused }: Events, { onNotice }: Observer): number[][] {
  const [{ intervals }] = readings;
  const recordings = new Set(clips.map(({ id, recording = id }) => recording));
  const examples = listNames([...recordings].slice(0, 3));
  const matching = (nameOf: (interval: EventInterval) => string) => {
    const groups = new Map<string, number[]>();
    for (const [row, name] of intervals.map((one) => listedName(nameOf(one))).entries()) {
      if (!groups.get(name)?.push(row)) groups.set(name, [row]);
    }
    const find = nameIndex([...groups]);
    const rows = clips.map(({ id, recording = id }) =>
      [...new Set([find(id), find(recording)])].flatMap((own) => own ?? []),
    );
    return { nameOf, rows, count: rows.filter(({ length }) => length > 0).length };
  };
  const all = range(intervals[0].names.length).map(
    (column) =>
      ({ names }: EventInterval) =>
        names[column],
  );
  const columns = all.slice(0, all.length - unused.length);
  const inOtherFolders = columns.map((nameOf) => (one: EventInterval) => nameOf(one).replace(/.*[/\\]/, ''));
  // A table that is exported for one recording has its name.
  const [best] = [columns, inOtherFolders, [() => source], columns.length > 0 ? [] : all].flatMap((ways) =>
    ways
      .map(matching)
      .filter(({ count }) => count > 0)
      .sort((left, right) => right.count - left.count),
  );
  const left = unused.filter((_, at) => all[columns.length + at] !== best?.nameOf);
  if (left.length > 0) onNotice?.(`${source}: did not use its columns ${listNames(left)}`);
  if (!best) {
    if (columns.length === 0 && recordings.size > 1)
      throw new InputError(`${source}: needs a column "recording", to tell apart recordings such as ${examples}`);
    if (
      recordings.size > 1 ||
      (columns.length > 0 && columns.every((nameOf) => new Set(intervals.map(nameOf)).size > 1))
    )
      throw new InputError(`${source}: names none of the recordings, such as ${examples}`);
    if (columns.length > 0)
      onNotice?.(`${source}: names ${excerpt(intervals[0].names[0])}, which is taken to be ${examples}`);
    return clips.map(() => range(intervals.length));
  }
  const nameless = intervals.find((one) => !best.nameOf(one));
  if (nameless) throw new InputError(`${source}: line ${nameless.line}: names no recording`);
  const unnamed = clips.filter((_, index) => best.rows[index].length === 0).map(({ id, recording = id }) => recording);
  if (unnamed.length > 0)
    onNotice?.(`${source}: has no row for ${listNames([...new Set(unnamed)])}, so nothing happens there`);
  const owners = new Map<number, string>();
  for (const [index, { id, recording = id }] of clips.entries()) {
    for (const row of best.rows[index]) {
      const other = owners.get(row) ?? recording;
      if (other !== recording)
        throw new InputError(
          `${source}: line ${intervals[row].line}: could mean ${listNames([other, recording])}; name its folder too`,
        );
      owners.set(row, recording);
    }
  }
  const absent = new Set(intervals.filter((_, row) => !owners.has(row)).map(best.nameOf));
  if (absent.size > 0) onNotice?.(`${source}: names recordings that are not in the data: ${listNames([...absent])}`);
  return best.rows;
}

/** Where each frame of a clip lies, in a reading's unit. Without times of its own, it takes the table's frame rate. */
function placesOf(
  dataset: Dataset,
  index: number,
  unit: Reading['unit'],
  fps: number | undefined,
): number[] | undefined {
  const { seconds, numbers = range(dataset.clips[index].frames) } = dataset.timeline?.(index) ?? {};
  return unit === 'frames'
    ? numbers
    : (seconds ?? (fps === undefined ? undefined : numbers.map((number) => number / fps)));
}

/** The first reading under which most events lie within their recordings and, if it is a guess, last a moment. */
function chooseReading(dataset: Dataset, readings: Reading[], rows: number[][]): Reading {
  const rated = readings.flatMap((reading) => {
    const { unit, guessed, intervals } = reading;
    const lasts = new Map<EventInterval, number>();
    const lengths: number[] = [];
    for (const [index, own] of rows.entries()) {
      const labelled = own.flatMap((row) => (intervals[row]?.label ? intervals[row] : []));
      if (labelled.length === 0) continue;
      const [places, seconds] = [unit, 'seconds' as const].map((one) => placesOf(dataset, index, one, labelled[0].fps));
      if (!places) return [];
      const [first, last] = [places[0], places[places.length - 1]];
      const pace = seconds ? (seconds[seconds.length - 1] - seconds[0]) / (last - first) : Number.POSITIVE_INFINITY;
      for (const one of labelled) {
        lasts.set(one, Math.max(last, lasts.get(one) ?? last));
        lengths.push((one.end - one.start) * pace);
      }
    }
    const fits = 2 * [...lasts].filter(([{ start }, last]) => start <= last).length > lasts.size;
    const brief = guessed && lengths.sort((left, right) => left - right)[lengths.length >> 1] < SHORTEST_EVENT;
    return [{ reading, fits, brief }];
  });
  const likely = rated.find(({ fits, brief }) => fits && !brief);
  return (
    (likely ?? rated.find(({ fits, reading }) => fits && reading.guessed !== 'milliseconds') ?? rated[0])?.reading ??
    readings[0]
  );
}

/**
 * The data set with the table's labels in its timelines, and none for frames outside every interval. Of two intervals
 * that overlap, the one that starts later wins.
 */
export function withTimedLabels(dataset: Dataset, events: Events, options: Observer = {}): Dataset {
  const { source, readings, notices } = events;
  const { onNotice } = options;
  for (const notice of notices) onNotice?.(notice);
  const rows = rowsByClip(dataset, events, options);
  const { unit, guessed, intervals } = chooseReading(dataset, readings, rows);
  if (unit === 'frames' && dataset.format === 'video') {
    throw new InputError(
      `${source}: its events count frames, and only some of a video's are examined; give them as start_seconds and end_seconds`,
    );
  }
  const hasTimes = dataset.clips.some((_, index) => dataset.timeline?.(index).seconds);
  if (guessed && (hasTimes || guessed !== readings[0].guessed))
    onNotice?.(
      `${source}: its times are taken to count ${guessed}; name a column start_frame, start_seconds or start_ms to settle that`,
    );
  const used = new Set<EventInterval>();
  let latest = 0;
  const timelines = dataset.clips.map(({ id, frames, track }, index) => {
    const all = rows[index].map((row) => intervals[row]).filter(({ label }) => label);
    const own = all.filter((one) => (one.track ?? track) === (track ?? one.track));
    const places = own.length > 0 ? placesOf(dataset, index, unit, own[0].fps) : [];
    if (!places)
      throw new InputError(
        `${source}: counts in seconds, but ${id} has no times; give frame numbers, or their rate with --fps or a column "fps"`,
      );
    latest = Math.max(latest, places.at(-1) ?? 0);
    const labels = new Array<string>(frames).fill('');
    for (const interval of own.sort((left, right) => left.start - right.start)) {
      const first = firstFrom(places, interval.start);
      const snaps = unit === 'seconds' && places[first] - interval.start <= SNAP;
      for (let frame = first; places[frame] <= interval.end || (snaps && frame === first); frame++) {
        labels[frame] = interval.label;
        used.add(interval);
      }
    }
    const told = all.map(({ label, start, end }) => ({ label, start, end, unit }));
    return { ...dataset.timeline?.(index), labels, intervals: told };
  });
  const idle = [...new Set(rows.flat())].map((row) => intervals[row]).filter((one) => one.label && !used.has(one));
  if (idle.length > 0) {
    const { line, start, end, track } = idle[0];
    const whose = track === undefined ? '' : ` of the person ${excerpt(track)}`;
    const cause = `line ${line}: its recording has no frame${whose} from ${start} to ${end}, counted in ${unit}`;
    // By the clock, events are scored even where nobody was seen, unless they lie far beyond every recording.
    if (used.size === 0 && (!hasTimes || (latest > 0 && start > 60 + 10 * latest)))
      throw new InputError(`${source}: ${cause}`);
    onNotice?.(`${source}: rows that label no frame: ${idle.length}. The first, ${cause}`);
  }
  const spellings = new Map([...used].reverse().map(({ label }) => [classKey(label), label]));
  const classNames = sortNaturally([...spellings.values()], (name) => name);
  const clips = dataset.clips.map((clip, index) => {
    const [first, ...others] = new Set(timelines[index].labels);
    const label = others.length > 0 ? -1 : classNames.findIndex((name) => classKey(name) === classKey(first));
    return { ...clip, label: label < 0 ? undefined : label };
  });
  return { ...dataset, clips, classNames, numberedClasses: false, timeline: (index) => timelines[index] };
}
