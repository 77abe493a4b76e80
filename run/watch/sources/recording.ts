/** Plays skeletons from a file as a camera would give them: frame by frame, with everybody in it, and in real time. */
import type { Frame } from '../../../client/stream-frames.js';
import { pause } from '../../../client/waiting.js';
import { range } from '../../../common/arrays.js';
import type { Dataset } from '../../../data/dataset.js';
import { sliceFrames } from '../../../data/windows/frames.js';
import { usualStep } from '../../../data/windows/retime.js';
import { recordedLength } from '../../detect/recordings.js';

/** A tracker writes no row while it sees nobody. A pause in its table that is longer than this is an empty room. */
const EMPTY_AFTER_SECONDS = 0.5;

interface Row {
  clip: number;
  at: number;
  number: number;
  seconds: number | undefined;
  /** Its seconds, or else those that its number implies. */
  time: number;
}

/** The data set's recordings, one after another. `fps` places frames that have no times. */
export function* framesOf(dataset: Dataset, fps: number): Generator<Frame> {
  const recordings = new Map<string, number[]>();
  for (const [index, { id, recording = id, track }] of dataset.clips.entries()) {
    const name = track === undefined ? id : recording;
    recordings.set(name, [...(recordings.get(name) ?? []), index]);
  }
  for (const [recording, clips] of recordings) {
    for (const frame of mergeTracks(dataset, clips, fps)) yield recordings.size > 1 ? { ...frame, recording } : frame;
  }
}

function* mergeTracks(dataset: Dataset, clips: readonly number[], fps: number): Generator<Frame> {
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
  const steps = span > EMPTY_AFTER_SECONDS ? Math.round(span / step) : 0;
  for (let at = 1; at < steps; at++) {
    const number = Math.round(before.number + ((after.number - before.number) * at) / steps);
    yield { number, seconds: before.seconds === undefined ? undefined : before.time + (span * at) / steps, people: [] };
  }
}

/** Gives each frame when its time has come. Waits do not add up, so a machine that was busy catches up. */
export async function* inRealTime(
  frames: Iterable<Frame> | AsyncIterable<Frame>,
  fps: number,
  signal: AbortSignal,
): AsyncGenerator<Frame> {
  let due: number | undefined;
  let last: { time: number; recording: string | undefined } | undefined;
  for await (const frame of frames) {
    const { number = 0, seconds: time = number / fps, recording } = frame;
    const step = last && last.recording === recording && time >= last.time ? time - last.time : 1 / fps;
    due = due === undefined ? performance.now() : due + 1000 * step;
    last = { time, recording };
    // A timer holds no more than 24 days.
    while (due > performance.now()) await pause(Math.min(1e9, Math.ceil(due - performance.now())), signal);
    signal.throwIfAborted();
    yield frame;
  }
}
