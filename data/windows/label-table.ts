/** A table that labels parts of recordings, with a row for each interval (`recording,label,start,end`) or each frame. */
import { firstFrom, range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { excerpt, readText, sortNaturally } from '../../common/text.js';
import type { ClipInfo, Dataset } from '../dataset.js';
import { classKey, listNames } from '../labels/labels.js';
import { nameIndex } from '../labels/tags.js';
import { parseNumber } from '../readers/table/numbers.js';
import { type Row, splitRows } from '../readers/table/rows.js';

const UNIT = '(frame|frames|index|idx|time|s|sec|secs|seconds|t)';
const bound = (words: string) => new RegExp(`^(${UNIT}(${words})|(${words})${UNIT}?)$`);
const COLUMNS = {
  recording: /^(recording|video|file|clip|sequence|take|session|name|path)(name|id|path)?$|^id$/,
  label: /^(label|class|action|activity|event|gesture|category|behaviou?r|tag)(name|label|id)?$/,
  track: /^(track|person)(id)?$/,
  start: bound('start|begin|first|from|onset'),
  end: bound('end|stop|last|to|offset'),
  frame: /^frame(number|num|no|nr|index|idx|id)?$/,
};
const IN_SECONDS = /^(time|sec)|(time|secs?|seconds|[td]s)$|^t(start|end)$/;
const HEADER_ROWS = 5;
const OTHER_FORMATS = /\.(npy|pkl|pickle|p|json)$/i;

type Columns = Partial<Record<keyof typeof COLUMNS, number>>;

/** Both ends are included. */
interface Interval {
  line: number;
  recording: string | undefined;
  track: string | undefined;
  label: string;
  start: number;
  end: number;
}

export interface TimedLabels {
  source: string;
  unit: 'frames' | 'seconds';
  intervals: Interval[];
}

/**
 * Undefined for a file with a label for each clip. A table with one row for each clip may also say where the clip was
 * cut from, so it is taken for intervals only where `whole` recordings are wanted.
 */
export async function readTimedLabels(
  source: string,
  options?: { whole?: boolean; text?: (path: string) => Promise<string> },
): Promise<TimedLabels | undefined> {
  if (OTHER_FORMATS.test(source)) return undefined;
  const text = await (options?.text ?? readText)(source);
  const lastLine = text.trimEnd().slice(text.trimEnd().lastIndexOf('\n') + 1);
  const delimiter = ['\t', ';', ',', '|'].find((one) => lastLine.includes(one)) ?? ' ';
  const rows = [...splitRows(text, delimiter, source)].filter(({ cells }) => !/^#( |$)/.test(cells[0]));
  const headerAt = rows.slice(0, HEADER_ROWS).findIndex(({ cells }) => isTimed(columnsOf(cells)));
  const header = headerAt < 0 ? [] : rows[headerAt].cells;
  const columns = headerAt < 0 ? unnamedColumns(rows) : columnsOf(header);
  if (!columns) return undefined;
  const body = rows.slice(headerAt + 1).filter(({ cells }) => cells.join() !== header.join());
  const names = new Set(body.map(({ cells }) => cells[columns.recording ?? -1]));
  if (!options?.whole && names.size === body.length) return undefined;
  const intervals = body.map((row) => intervalOf(row, columns, source));
  const seconds =
    IN_SECONDS.test(plain(header[columns.start ?? -1] ?? '')) ||
    intervals.some(({ start, end }) => !Number.isInteger(start) || !Number.isInteger(end));
  return { source, unit: seconds ? 'seconds' : 'frames', intervals };
}

const plain = (name: string) => name.toLowerCase().replace(/[^a-z]/g, '');

function columnsOf(header: readonly string[]): Columns {
  const names = header.map(plain);
  const found = Object.entries(COLUMNS).map(([role, pattern]) => [role, names.findIndex((name) => pattern.test(name))]);
  return Object.fromEntries(found.filter(([, column]) => column !== -1));
}

function isTimed({ label, frame, start, end }: Columns): boolean {
  return label !== undefined && (frame !== undefined || (start !== undefined && end !== undefined));
}

/** Without a header, only the order recording,label,start,end is known. */
function unnamedColumns(rows: readonly Row[]): Columns | undefined {
  const isInterval = ({ cells }: Row) => cells.length === 4 && Number(cells[2]) <= Number(cells[3]);
  return rows.length > 0 && rows.every(isInterval) ? { recording: 0, label: 1, start: 2, end: 3 } : undefined;
}

function intervalOf({ line, cells }: Row, columns: Columns, source: string): Interval {
  const cell = (role: keyof Columns): string | undefined => cells[columns[role] ?? -1] || undefined;
  const ends =
    columns.start === undefined || columns.end === undefined ? (['frame'] as const) : (['start', 'end'] as const);
  const [start, end = start] = ends.map((role) => {
    const value = parseNumber(cell(role) ?? '');
    if (value !== undefined && Number.isFinite(value)) return value;
    throw new InputError(
      `${source}: line ${line}: expected a number for the ${role}, got ${excerpt(cell(role) ?? '')}`,
    );
  });
  if (end < start) throw new InputError(`${source}: line ${line}: ends at ${end}, before its start at ${start}`);
  if (columns.recording !== undefined && !cell('recording')) {
    throw new InputError(`${source}: line ${line}: names no recording`);
  }
  return { line, recording: cell('recording'), track: cell('track'), label: cell('label') ?? '', start, end };
}

/**
 * The data set with the table's labels in its timelines, and none for frames outside every interval. Of two intervals
 * that overlap, the one that starts later wins.
 */
export function withTimedLabels(dataset: Dataset, table: TimedLabels, options: Observer = {}): Dataset {
  const { source } = table;
  const intervals = intervalsByClip(dataset, table, options);
  const used = new Set<Interval>();
  const timelines = dataset.clips.map(({ id, frames }, index) => {
    const timeline = dataset.timeline?.(index) ?? {};
    const places = table.unit === 'seconds' ? timeline.seconds : (timeline.numbers ?? range(frames));
    if (!places) throw new InputError(`${source}: counts in seconds, but ${id} has no times; give frame numbers`);
    const labels = new Array<string>(frames).fill('');
    for (const interval of intervals[index].toSorted((left, right) => left.start - right.start)) {
      for (let frame = firstFrom(places, interval.start); places[frame] <= interval.end; frame++) {
        labels[frame] = interval.label;
        used.add(interval);
      }
    }
    return { ...timeline, labels };
  });
  const idle = [...new Set(intervals.flat())].filter((interval) => !used.has(interval));
  if (idle.length > 0) {
    const { line, start, end } = idle[0];
    const cause = `line ${line}: its recording has no frame from ${start} to ${end}, counted in ${table.unit}`;
    if (used.size === 0) throw new InputError(`${source}: ${cause}`);
    options.onNotice?.(`${source}: rows that label no frame: ${idle.length}. The first, ${cause}`);
  }
  const spellings = new Map([...used].reverse().map(({ label }) => [classKey(label), label]));
  const classNames = sortNaturally([...spellings.values()].filter(Boolean), (name) => name);
  const clips = dataset.clips.map((clip, index) => {
    const [first, ...others] = new Set(timelines[index].labels);
    const label = others.length > 0 ? -1 : classNames.findIndex((name) => classKey(name) === classKey(first));
    return { ...clip, label: label < 0 ? undefined : label };
  });
  return { ...dataset, clips, classNames, numberedClasses: false, timeline: (index) => timelines[index] };
}

function intervalsByClip({ clips }: Dataset, { source, intervals }: TimedLabels, { onNotice }: Observer): Interval[][] {
  const recordings = new Set(clips.map(({ id, recording = id }) => recording));
  const examples = listNames([...recordings].slice(0, 3));
  const byName = new Map<string | undefined, Interval[]>();
  for (const interval of intervals) {
    const group = byName.get(interval.recording) ?? [];
    byName.set(interval.recording, group);
    group.push(interval);
  }
  if (byName.has(undefined) && recordings.size > 1) {
    throw new InputError(`${source}: needs a column "recording", to tell apart recordings such as ${examples}`);
  }
  const find = nameIndex([...byName].map(([name = '', group]) => [name, group]));
  let groups = clips.map(({ id, recording = id }) => find(id) ?? find(recording) ?? byName.get(undefined));
  if (!groups.some(Boolean) && recordings.size === 1 && byName.size === 1) {
    onNotice?.(`${source}: names ${excerpt(intervals[0].recording ?? '')}, which is taken to be ${examples}`);
    groups = clips.map(() => intervals);
  }
  if (!groups.some(Boolean)) throw new InputError(`${source}: names none of the recordings, such as ${examples}`);
  const unnamed = clips.filter((_, index) => !groups[index]).map(({ id }) => id);
  if (unnamed.length > 0) onNotice?.(`${source}: has no row for ${listNames(unnamed)}, so nothing happens there`);
  const matched = new Set(groups);
  const absent = [...byName].flatMap(([name = '', group]) =>
    matched.has(group) || matched.has(intervals) ? [] : name,
  );
  if (absent.length > 0) onNotice?.(`${source}: names recordings that are not in the data: ${listNames(absent)}`);
  const shows = (clip: ClipInfo, { track }: Interval) => track === undefined || (clip.track ?? track) === track;
  return clips.map((clip, index) => (groups[index] ?? []).filter((interval) => shows(clip, interval)));
}
