/** What training and detection must agree on: the frames of a window, when it shows somebody, and where a recording breaks. */
import { sum } from '../../common/arrays.js';
import type { Clip } from '../dataset.js';

/** `count` frames of a clip, from `start`. */
export function sliceFrames(clip: Clip, start: number, count: number): Clip {
  const size = clip.joints * clip.persons;
  const values = new Float32Array(clip.channels * count * size);
  for (let channel = 0; channel < clip.channels; channel++) {
    const from = (channel * clip.frames + start) * size;
    values.set(clip.values.subarray(from, from + count * size), channel * count * size);
  }
  return { ...clip, frames: count, values };
}

/**
 * One clip from clips of a single frame. Those of one frame become its persons, and whoever is absent is all zeros.
 * Undefined if there is nobody at all.
 */
export function joinFrames(frames: readonly (readonly Clip[])[]): Clip | undefined {
  const first = frames.find((bodies) => bodies.length > 0)?.[0];
  if (!first) return undefined;
  const { channels, joints } = first;
  const persons = Math.max(...frames.map((bodies) => sum(bodies.map((body) => body.persons))));
  const values = new Float32Array(channels * frames.length * joints * persons);
  frames.forEach((bodies, frame) => {
    let person = 0;
    for (const body of bodies) {
      for (let own = 0; own < body.persons; own++, person++) {
        for (let channel = 0; channel < channels; channel++) {
          const to = (channel * frames.length + frame) * joints * persons + person;
          const from = channel * joints * body.persons + own;
          for (let joint = 0; joint < joints; joint++) {
            values[to + joint * persons] = body.values[from + joint * body.persons];
          }
        }
      }
    }
  });
  return { ...first, frames: frames.length, persons, values };
}

/** Whether some joint of the frame has a place. */
export function showsBody({ channels, frames, joints, persons, values }: Clip, frame: number): boolean {
  const size = joints * persons;
  for (let channel = 0; channel < Math.min(2, channels); channel++) {
    const first = (channel * frames + frame) * size;
    for (let at = first; at < first + size; at++) if (values[at]) return true;
  }
  return false;
}

/** Frames that show nobody are dropped and the rest stretched, which says little once they are the majority. */
export function showsEnough(shown: number, frames: number): boolean {
  return 2 * shown >= frames;
}

const SHORTEST_GAP = 8;

/** The most frames in a row that may be missing without making a gap. */
export function longestSkip(windowFrames: number): number {
  return Math.max(SHORTEST_GAP, windowFrames);
}

/**
 * Frame numbers may skip as a habit, as when every second frame is saved. A gap is a skip of more than a window's worth
 * of the usual steps, as when a tracked person leaves the room. No window and no event reaches across one.
 */
export class GapWatch {
  private last: number | undefined;
  private steps = 0;
  private distance = 0;

  constructor(private readonly windowFrames: number) {}

  /** Whether a gap, or a step back, lies before this frame. */
  breaksAt(number: number): boolean {
    const step = number - (this.last ?? number);
    this.last = number;
    if (step <= 0) return step < 0;
    if (this.steps > 0 && step * this.steps > longestSkip(this.windowFrames) * this.distance) return true;
    this.steps++;
    this.distance += step;
    return false;
  }
}
