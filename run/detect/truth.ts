/** What the labels say happens in a recording, in the classes of a model. */
import { firstFrom, range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Dataset } from '../../data/dataset.js';
import { classKey, listNames } from '../../data/labels/labels.js';
import { frameClasses, labelRuns } from '../../data/windows/frame-labels.js';
import { GapWatch } from '../../data/windows/frames.js';
import { ASSUMED_FPS, type Windowing } from '../../data/windows/schema.js';
import type { Bar } from '../../report/event-scores.js';

/** In seconds. */
export interface TimedEvent {
  className: string;
  start: number;
  end: number;
}

/** Each array but those of events has an entry for each frame. */
export interface Truth {
  /** Shared by the people who are tracked in one recording. */
  recording: string;
  numbers: number[];
  seconds: number[];
  /** Whether the times are the file's or come from a given rate. */
  timed: boolean;
  /** Undefined where nothing happens and the model has no class for that. */
  labels: (number | undefined)[];
  events: Bar[];
  /** Also those of the recording in which this person is not seen. */
  timedEvents: TimedEvent[];
}

/** `clips` must be labelled. The data's word for background need not be the model's. */
export function truthOf(
  dataset: Dataset,
  clips: readonly number[],
  classNames: readonly string[],
  { frames: window, background, fps: trainedFps }: Windowing,
  fps: number | undefined,
): Truth[] {
  const runs = clips.map((index) => labelRuns(dataset, index) ?? []);
  const known = new Map(classNames.map((name, label) => [classKey(name), label]));
  const own = frameClasses(dataset.source, runs.flat(), {}, {});
  const unknown = own.classNames.filter((name) => name !== own.background && !known.has(classKey(name)));
  if (unknown.length > 0) {
    throw new InputError(
      `${dataset.source}: has frames labelled ${listNames(unknown)}; the model's classes are ${listNames(classNames)}`,
    );
  }
  const nothing = background === null ? undefined : known.get(classKey(background));
  return clips.map((index, at) => {
    const labels = runs[at].flatMap(({ label, from, to }) =>
      new Array<number | undefined>(to - from).fill(known.get(classKey(label)) ?? nothing),
    );
    const { numbers = range(labels.length), seconds, intervals } = dataset.timeline?.(index) ?? {};
    const gaps = new GapWatch(window);
    const events: Bar[] = [];
    labels.forEach((label, frame) => {
      const goesOn = !gaps.breaksAt(numbers[frame]) && label === labels[frame - 1];
      if (label === undefined || label === nothing) return;
      if (goesOn) events[events.length - 1].end = numbers[frame];
      else events.push({ className: classNames[label], start: numbers[frame], end: numbers[frame] });
    });
    const frames = {
      numbers: numbers.slice(0, labels.length),
      seconds: labels.map((_, frame) => seconds?.[frame] ?? numbers[frame] / (fps ?? trainedFps ?? ASSUMED_FPS)),
    };
    const stated =
      intervals ?? events.map(({ className, start, end }) => ({ label: className, start, end, unit: 'frames' }));
    const timedEvents = stated.flatMap(({ label, start, end, unit }) => {
      const own = known.get(classKey(label));
      const [from, to] = [start, end].map((place) => (unit === 'seconds' ? place : secondsAt(frames, place)));
      return own === undefined || own === nothing ? [] : { className: classNames[own], start: from, end: to };
    });
    const { id, track, recording = id } = dataset.clips[index];
    const timed = seconds !== undefined || fps !== undefined;
    return { recording: track === undefined ? id : recording, ...frames, timed, labels, events, timedEvents };
  });
}

/** The time of a frame number, which may lie between the frames or beyond them. */
export function secondsAt({ numbers, seconds }: Pick<Truth, 'numbers' | 'seconds'>, number: number): number {
  const last = numbers.length - 1;
  const nearest = Math.min(last, firstFrom(numbers, number));
  const pace = (seconds[last] - seconds[0]) / (numbers[last] - numbers[0]) || 1 / ASSUMED_FPS;
  return seconds[nearest] + pace * (number - numbers[nearest]);
}

/** With the last frame's own share. */
export function durationOf(seconds: readonly number[]): number {
  const frames = seconds.length;
  return frames < 2 ? 0 : ((seconds[frames - 1] - seconds[0]) * frames) / (frames - 1);
}
