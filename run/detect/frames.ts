/** A recording's frames as a camera gives them, with everybody in each. A data set holds each tracked person as a clip. */
import type { Frame } from '../../client/stream-frames.js';
import { range } from '../../common/arrays.js';
import type { Dataset } from '../../data/dataset.js';
import { sliceFrames } from '../../data/windows/frames.js';
import { usualStep } from '../../data/windows/retime.js';

/** A tracker writes no row while it sees nobody. A pause in its table that is longer than this is an empty room. */
const EMPTY_AFTER_SECONDS = 0.5;
/** One that is longer than this is left as a jump in time. */
const LONGEST_EMPTY_SECONDS = 3600;

interface Row {
  clip: number;
  at: number;
  number: number;
  seconds: number | undefined;
  /** Its seconds, or else those that its number implies. */
  time: number;
}

/** Without the zeros that pad an array's row. */
export function recordedLength({ clips }: Dataset, index: number): number {
  return clips[index].recordedFrames ?? clips[index].frames;
}

/** The clips of each recording, by its name. */
export function byRecording(dataset: Dataset, clips: readonly number[]): Map<string, number[]> {
  const recordings = new Map<string, number[]>();
  for (const index of clips) {
    const { id, recording = id, track } = dataset.clips[index];
    const name = track === undefined ? id : recording;
    recordings.set(name, [...(recordings.get(name) ?? []), index]);
  }
  return recordings;
}

/** `clips` are those of one recording. `fps` places frames that have no times. */
export function* mergeTracks(dataset: Dataset, clips: readonly number[], fps: number): Generator<Frame> {
  const tracked = dataset.clips[clips[0]].track !== undefined;
  const bodies = new Map(clips.map((clip) => [clip, dataset.read(clip)]));
  const rows = clips.flatMap((clip) => rowsOf(dataset, clip, fps));
  if (tracked) rows.sort((left, right) => left.time - right.time);
  const step = Math.max(1 / 60, usualStep(rows.map(({ time }) => time)) ?? 1 / fps);
  for (let first = 0, end = 1; first < rows.length; first = end++) {
    while (tracked && rows[end]?.time === rows[first].time) end++;
    const { number, seconds } = rows[first];
    const people = rows.slice(first, end).flatMap(({ clip, at }) => {
      const body = bodies.get(clip);
      return body ? [{ points: sliceFrames(body, at, 1), track: dataset.clips[clip].track }] : [];
    });
    yield { number, seconds, people };
    if (tracked && end < rows.length) yield* emptyFrames(rows[first], rows[end], step);
  }
}

function rowsOf(dataset: Dataset, clip: number, fps: number): Row[] {
  const { numbers, seconds } = dataset.timeline?.(clip) ?? {};
  return range(recordedLength(dataset, clip)).map((at) => {
    const number = numbers?.[at] ?? at;
    return { clip, at, number, seconds: seconds?.[at], time: seconds?.[at] ?? number / fps };
  });
}

function* emptyFrames(before: Row, after: Row, step: number): Generator<Frame> {
  const span = after.time - before.time;
  const steps = span > EMPTY_AFTER_SECONDS && span <= LONGEST_EMPTY_SECONDS ? Math.round(span / step) : 0;
  for (let at = 1; at < steps; at++) {
    const number = Math.round(before.number + ((after.number - before.number) * at) / steps);
    yield { number, seconds: before.seconds === undefined ? undefined : before.time + (span * at) / steps, people: [] };
  }
}

/** One clip's own rows, and no others. */
export function* rowsAsFrames(dataset: Dataset, index: number): Generator<Frame> {
  const clip = dataset.read(index);
  const { numbers, seconds } = dataset.timeline?.(index) ?? {};
  const { track } = dataset.clips[index];
  for (let at = 0; at < recordedLength(dataset, index); at++) {
    yield { track, points: sliceFrames(clip, at, 1), number: numbers?.[at], seconds: seconds?.[at] };
  }
}
