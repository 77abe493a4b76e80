/** Slides the window along the recordings of a data set. Their windows share passes, and no label is read. */
import type { DetectedEvent } from '../../client/events.js';
import {
  type Classifier,
  FrameStream,
  type StreamOptions,
  type Unexamined,
  type WindowAnswer,
} from '../../client/stream.js';
import { range, sum } from '../../common/arrays.js';
import type { Observer } from '../../common/progress.js';
import type { Dataset } from '../../data/dataset.js';
import { checkFits } from '../../data/prepare/preprocess.js';
import { sliceFrames } from '../../data/windows/frames.js';
import { timesOf } from '../../data/windows/retime.js';
import { ASSUMED_FPS, tickSeconds, type Windowing } from '../../data/windows/schema.js';

export interface SlideOptions extends Observer, Pick<StreamOptions, 'window' | 'hop' | 'threshold' | 'fps'> {
  dataset: Dataset;
  /** Indices of the recordings. */
  clips: readonly number[];
}

export interface Found {
  events: Omit<DetectedEvent, 'recording' | 'track'>[];
  answers: Omit<WindowAnswer, 'recording' | 'track' | 'delaySeconds'>[];
  unexamined?: Omit<Unexamined, 'recording' | 'track'>[];
}

/** Without the zeros that pad an array's row. */
export function recordedLength({ clips }: Dataset, index: number): number {
  return clips[index].recordedFrames ?? clips[index].frames;
}

/** About right unless recordings show nobody. */
export function expectedWindows({ dataset, clips, fps }: SlideOptions, windowing: Windowing): number {
  const { frames, hop, padded } = windowing;
  const tick = tickSeconds(windowing);
  const lengthOf = (index: number) => {
    const length = recordedLength(dataset, index);
    if (!tick) return length;
    const times = timesOf(dataset, index, fps ?? windowing.fps ?? ASSUMED_FPS);
    const steps = range(length - 1).map((at) => Math.max(0, Math.min(frames, (times[at + 1] - times[at]) / tick)));
    return 1 + Math.round(sum(steps)) + (padded ? frames - hop : 0);
  };
  return sum(clips.map((index) => 1 + Math.ceil(Math.max(0, lengthOf(index) - frames) / hop)));
}

/** What was found in each of `clips`. */
export async function slideAlong(classifier: Classifier, options: SlideOptions, task: string): Promise<Found[]> {
  const { dataset, clips, window, hop, threshold, fps, onProgress } = options;
  checkFits({ ...dataset, clips: [] }, classifier.input);
  const found = clips.map((): Found => ({ events: [], answers: [] }));
  let done = 0;
  const stream = new FrameStream(classifier, {
    window,
    hop,
    threshold,
    fps,
    live: false,
    onNotice(message, at) {
      options.onNotice?.(at === undefined ? message : `${dataset.clips[clips[Number(at)]].id}: ${message}`);
    },
    onEvent: ({ recording, track: _, ...event }) => found[Number(recording)].events.push(event),
    onUnexamined({ recording, track: _, ...stretch }) {
      const own = found[Number(recording)];
      own.unexamined ??= [];
      own.unexamined.push(stretch);
    },
    onWindow({ recording, track: _, delaySeconds: _delay, ...answer }) {
      found[Number(recording)].answers.push(answer);
      onProgress?.({ task, done: Math.min(++done, total - 1), total });
    },
  });
  const total = expectedWindows(options, stream.windowing);
  for (const [at, index] of clips.entries()) {
    const clip = dataset.read(index);
    const { numbers, seconds } = dataset.timeline?.(index) ?? {};
    const { track } = dataset.clips[index];
    for (let frame = 0; frame < recordedLength(dataset, index); frame++) {
      const points = sliceFrames(clip, frame, 1);
      stream.push({ recording: String(at), track, points, number: numbers?.[frame], seconds: seconds?.[frame] });
      await stream.ready();
    }
  }
  await stream.end();
  onProgress?.({ task, done: total, total });
  return found;
}
