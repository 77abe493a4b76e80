/** Plays skeletons from a file as a camera would give them: frame by frame, with everybody in it, and in real time. */
import type { Frame } from '../../../client/stream-frames.js';
import { pause } from '../../../client/waiting.js';
import type { Dataset } from '../../../data/dataset.js';
import { byRecording, mergeTracks } from '../../detect/frames.js';

/** The data set's recordings, one after another. `fps` places frames that have no times. */
export function* framesOf(dataset: Dataset, fps: number): Generator<Frame> {
  const recordings = byRecording(dataset, [...dataset.clips.keys()]);
  for (const [recording, clips] of recordings) {
    for (const frame of mergeTracks(dataset, clips, fps)) yield recordings.size > 1 ? { ...frame, recording } : frame;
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
