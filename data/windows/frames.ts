/** What training and detection must agree on: the frames of a window, when it shows somebody, and where a recording breaks. */
import { firstFrom, range, sum } from '../../common/arrays.js';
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

/** The body that lies `share` of the way from one clip of a frame to another. A joint that either lacks is the nearer one's. */
export function blend(from: Clip, to: Clip, share: number): Clip {
  const nearer = share < 0.5 ? from : to;
  if (from.values.length !== to.values.length) return nearer;
  const size = to.joints * to.persons;
  const values = nearer.values.slice();
  for (let slot = 0; slot < size; slot++) {
    if (![from, to].every((body) => body.values[slot] || body.values[size + slot])) continue;
    for (let at = slot; at < values.length; at += size)
      values[at] = (1 - share) * from.values[at] + share * to.values[at];
  }
  return { ...nearer, values };
}

/**
 * For a padded window, whose frames keep their times: between two sightings the body is interpolated, and before the
 * first and after the last it stays where it was. Some frame must show somebody.
 */
export function fillFrames(frames: readonly Clip[][]): Clip[][] {
  const shown = frames.flatMap((bodies, at) => (bodies.length > 0 ? at : []));
  return frames.map((bodies, at) => {
    if (bodies.length > 0) return bodies;
    const next = firstFrom(shown, at);
    const [before, after] = [shown[next - 1], shown[next]];
    if (before === undefined || after === undefined) return frames[before ?? after];
    const share = (at - before) / (after - before);
    return frames[before].map((body, person) => blend(body, frames[after][person] ?? body, share));
  });
}

/** `count` frames of a clip from `start`, which may lie outside it, filled as for a padded window. */
export function filledClip(clip: Clip, start: number, count: number): Clip {
  const isShown = (frame: number) => frame >= 0 && frame < clip.frames && showsBody(clip, frame);
  const frames = range(count).map((at) => (isShown(start + at) ? [sliceFrames(clip, start + at, 1)] : []));
  return joinFrames(fillFrames(frames)) ?? clip;
}

/** Frames that show nobody are dropped or filled in, which says little once they are the majority. */
export function showsEnough(shown: number, frames: number): boolean {
  return 2 * shown >= frames;
}

const SHORTEST_GAP = 8;

/** The most frames in a row that may be missing without making a gap. */
export function longestSkip(windowFrames: number): number {
  return Math.max(SHORTEST_GAP, windowFrames);
}

/**
 * Frame numbers and times may skip as a habit, as when every second frame is saved. A gap is a skip of more than a
 * window's worth of the usual steps, as when a tracked person leaves the room. No window and no event reaches across one.
 */
export class GapWatch {
  private last: number | undefined;
  private steps = 0;
  private distance = 0;

  constructor(private readonly windowFrames: number) {}

  /** Whether a gap, or a step back, lies before this frame. A skip of at most `tolerated` is none. */
  breaksAt(number: number, tolerated = 0): boolean {
    const step = number - (this.last ?? number);
    this.last = number;
    if (step <= 0) return step < -tolerated;
    if (this.steps > 0 && step > tolerated && step * this.steps > longestSkip(this.windowFrames) * this.distance)
      return true;
    this.steps++;
    this.distance += step;
    return false;
  }
}
