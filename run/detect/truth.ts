/** What the labels say happens in a recording, in the classes of a model. */
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Dataset } from '../../data/dataset.js';
import { classKey, listNames } from '../../data/labels/labels.js';
import { frameClasses, labelRuns } from '../../data/windows/frame-labels.js';
import { GapWatch } from '../../data/windows/frames.js';
import { ASSUMED_FPS, type Windowing } from '../../data/windows/schema.js';
import type { Bar } from '../../report/event-scores.js';

/** Each array but `events` has an entry for each frame. */
export interface Truth {
  numbers: number[];
  seconds: number[];
  /** Whether the times are the file's or come from a given rate. */
  timed: boolean;
  /** Undefined where nothing happens and the model has no class for that. */
  labels: (number | undefined)[];
  events: Bar[];
}

/** `clips` must be labelled. The data's word for background need not be the model's. */
export function truthOf(
  dataset: Dataset,
  clips: readonly number[],
  classNames: readonly string[],
  { frames: window, background }: Windowing,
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
    const { numbers = range(labels.length), seconds } = dataset.timeline?.(index) ?? {};
    const gaps = new GapWatch(window);
    const events: Bar[] = [];
    labels.forEach((label, frame) => {
      const goesOn = !gaps.breaksAt(numbers[frame]) && label === labels[frame - 1];
      if (label === undefined || label === nothing) return;
      if (goesOn) events[events.length - 1].end = numbers[frame];
      else events.push({ className: classNames[label], start: numbers[frame], end: numbers[frame] });
    });
    return {
      numbers: numbers.slice(0, labels.length),
      seconds: labels.map((_, frame) => seconds?.[frame] ?? numbers[frame] / (fps ?? ASSUMED_FPS)),
      timed: seconds !== undefined || fps !== undefined,
      labels,
      events,
    };
  });
}
