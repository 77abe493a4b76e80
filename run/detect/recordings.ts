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
import { timesOf } from '../../data/windows/retime.js';
import { ASSUMED_FPS, tickSeconds, type Windowing } from '../../data/windows/schema.js';
import { byRecording, mergeTracks, recordedLength, rowsAsFrames } from './frames.js';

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
  const found = new Map(clips.map((index): [number, Found] => [index, { events: [], answers: [] }]));
  // Padded windows go on while a person is out of sight, so they need the frames that a camera would give.
  const { padded, fps: trainedFps = ASSUMED_FPS } = classifier.input.preprocessing?.window ?? {};
  const groups = padded ? [...byRecording(dataset, clips).values()] : clips.map((index) => [index]);
  const foundFor = (recording: string | undefined, track: string | undefined) => {
    const group = groups[Number(recording)];
    return found.get(group.find((index) => dataset.clips[index].track === track) ?? group[0]);
  };
  let done = 0;
  const stream = new FrameStream(classifier, {
    window,
    hop,
    threshold,
    fps,
    live: false,
    onNotice(message, at) {
      options.onNotice?.(at === undefined ? message : `${dataset.clips[groups[Number(at)][0]].id}: ${message}`);
    },
    onEvent: ({ recording, track, ...event }) => foundFor(recording, track)?.events.push(event),
    onUnexamined({ recording, track, ...stretch }) {
      const own = foundFor(recording, track);
      if (own) own.unexamined = [...(own.unexamined ?? []), stretch];
    },
    onWindow({ recording, track, delaySeconds: _delay, ...answer }) {
      foundFor(recording, track)?.answers.push(answer);
      onProgress?.({ task, done: Math.min(++done, total - 1), total });
    },
  });
  const total = expectedWindows(options, stream.windowing);
  for (const [at, group] of groups.entries()) {
    const frames = padded ? mergeTracks(dataset, group, fps ?? trainedFps) : rowsAsFrames(dataset, group[0]);
    for (const frame of frames) {
      stream.push({ ...frame, recording: String(at) });
      await stream.ready();
    }
  }
  await stream.end();
  onProgress?.({ task, done: total, total });
  return [...found.values()];
}
