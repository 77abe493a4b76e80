/** A clip as points in space: cleaned, centred, turned to face one way, and resampled in time. */
import { firstFrom, range, sum } from '../../common/arrays.js';
import type { Clip } from '../dataset.js';
import type { Graph } from '../graphs/graph.js';

export type Landmarks = NonNullable<Graph['landmarks']>;

export interface Pose {
  frames: number;
  persons: number;
  joints: number;
  /** Values for each joint: its coordinates, then its confidence where that is kept. */
  width: number;
  coordinates: number;
  /** (frames, persons, joints, width). */
  points: Float32Array;
  /** (persons, joints): whether any frame shows the joint. One that none shows stays at zero. */
  seen: boolean[];
  /** Each frame's time, rising from 0 to 1. Without it, frames are evenly spaced. */
  clock?: Float64Array;
}

/** The opening frames, which say where the body stands and which way it faces. */
const OPENING_FRAMES = 3;

/**
 * Drops the frames that show nobody, and keeps the first `persons` persons. Where a joint is missing, it stays where
 * it was last seen, or where it will first be seen.
 */
export function poseOf(clip: Clip, persons: number, coordinates: number, width: number): Pose {
  const { joints, values } = clip;
  const slots = persons * joints;
  const channelSize = clip.frames * joints * clip.persons;
  const points = new Float32Array(Math.max(1, clip.frames) * slots * width);
  const seen = range(slots).map(() => false);
  let frames = 0;
  for (let frame = 0; frame < clip.frames; frame++) {
    let anybody = false;
    for (let slot = 0; slot < Math.min(persons, clip.persons) * joints; slot++) {
      const from = (frame * joints + (slot % joints)) * clip.persons + Math.floor(slot / joints);
      const to = (frames * slots + slot) * width;
      let magnitude = 0;
      for (let axis = 0; axis < coordinates; axis++) magnitude += Math.abs(values[from + axis * channelSize]);
      if (magnitude > 0 && Number.isFinite(magnitude)) {
        for (let axis = 0; axis < width; axis++) points[to + axis] = values[from + axis * channelSize] || 0;
        for (let earlier = slot * width; !seen[slot] && earlier < to; earlier += slots * width) {
          points.copyWithin(earlier, to, to + coordinates);
        }
        seen[slot] = anybody = true;
      } else if (frames > 0) {
        points.copyWithin(to, to - slots * width, to - slots * width + coordinates);
      }
    }
    if (anybody) frames++;
  }
  frames = Math.max(1, frames);
  return { frames, persons, joints, width, coordinates, points: points.subarray(0, frames * slots * width), seen };
}

/** The first slot of the first person who appears. */
function mainPerson({ seen, joints }: Pose): number {
  return Math.floor(Math.max(0, seen.indexOf(true)) / joints) * joints;
}

/** The mean of a group of the main person's joints over the first `frames` frames; undefined if none of them is seen. */
export function openingPoint(pose: Pose, group: readonly number[], frames = OPENING_FRAMES): number[] | undefined {
  const { points, seen, width, coordinates } = pose;
  const first = mainPerson(pose);
  const total = new Array<number>(coordinates).fill(0);
  let count = 0;
  for (let frame = 0; frame < Math.min(frames, pose.frames); frame++) {
    for (const joint of group) {
      if (!seen[first + joint]) continue;
      for (let axis = 0; axis < coordinates; axis++)
        total[axis] += points[(frame * seen.length + first + joint) * width + axis];
      count++;
    }
  }
  return count === 0 ? undefined : total.map((value) => value / count);
}

/** The mean length of the main person's bones, or 1 where there are none. */
export function meanBoneLength(pose: Pose, parents: readonly number[]): number {
  const { points, width, seen } = pose;
  const first = mainPerson(pose);
  let total = 0;
  let count = 0;
  parents.forEach((parent, joint) => {
    if (parent === joint || !seen[first + joint] || !seen[first + parent]) return;
    for (let start = first * width; start < points.length; start += seen.length * width, count++) {
      let squares = 0;
      for (let axis = 0; axis < pose.coordinates; axis++) {
        squares += (points[start + joint * width + axis] - points[start + parent * width + axis]) ** 2;
      }
      total += Math.sqrt(squares);
    }
  });
  return total > 0 ? total / count : 1;
}

const dot = (left: number[], right: number[]) => sum(left.map((value, axis) => value * right[axis]));

/** The rotation, by rows, that points the spine along y and the trunk's left to right along x, in the first `frames` frames. */
export function facingRotation(pose: Pose, landmarks: Landmarks, frames = OPENING_FRAMES): number[][] | undefined {
  const direction = (from: number[], to: number[], without = [0, 0, 0]) => {
    const [start, end] = [openingPoint(pose, from, frames), openingPoint(pose, to, frames)];
    if (!start || !end) return undefined;
    const whole = end.map((value, axis) => value - start[axis]);
    const rest = whole.map((value, axis) => value - dot(whole, without) * without[axis]);
    const length = Math.hypot(...rest);
    return length > 1e-6 * Math.hypot(...whole) ? rest.map((value) => value / length) : undefined;
  };
  const y = direction(landmarks.hip, landmarks.neck);
  const x = y && direction(landmarks.left, landmarks.right, y);
  return x && [x, y, [x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]]];
}

interface Transformation {
  origin?: number[];
  /** 3 × 3, by rows. It acts only on poses of 2 or 3 coordinates. */
  matrix?: number[][];
  scale: number;
}

/** Moves each seen joint to `scale · matrix · (point − origin)`, in place. */
export function transform(pose: Pose, how: Transformation): void {
  const { points, width, coordinates, seen } = pose;
  if (coordinates === 2 || coordinates === 3) {
    transformInSpace(pose, how);
    return;
  }
  for (let slot = 0; slot < seen.length; slot++) {
    for (let start = slot * width; seen[slot] && start < points.length; start += seen.length * width) {
      for (let axis = 0; axis < coordinates; axis++)
        points[start + axis] = (points[start + axis] - (how.origin?.[axis] ?? 0)) * how.scale;
    }
  }
}

const IDENTITY = range(3).map((row) => range(3).map((column) => Number(row === column)));

/** A flat pose lies at z = 0. Training spends much of its time here, hence the written-out product. */
function transformInSpace({ points, width, coordinates, seen }: Pose, how: Transformation): void {
  const [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = how.matrix ?? IDENTITY;
  const [originX = 0, originY = 0, originZ = 0] = how.origin ?? [];
  const { scale } = how;
  for (let slot = 0; slot < seen.length; slot++) {
    for (let at = slot * width; seen[slot] && at < points.length; at += seen.length * width) {
      const x = (points[at] - originX) * scale;
      const y = (points[at + 1] - originY) * scale;
      const z = coordinates === 3 ? (points[at + 2] - originZ) * scale : 0;
      points[at] = xx * x + xy * y + xz * z;
      points[at + 1] = yx * x + yy * y + yz * z;
      if (coordinates === 3) points[at + 2] = zx * x + zy * y + zz * z;
    }
  }
}

/** The pose at each of `times`, which run from 0 at the first frame to 1 at the last, by linear interpolation. */
export function resample(pose: Pose, times: readonly number[]): Pose {
  const size = pose.seen.length * pose.width;
  const points = new Float32Array(times.length * size);
  times.forEach((time, frame) => {
    const position = frameAt(pose, Math.min(1, Math.max(0, time)));
    const [before, after, share] = [Math.floor(position) * size, Math.ceil(position) * size, position % 1];
    for (let at = 0; at < size; at++) {
      points[frame * size + at] = (1 - share) * pose.points[before + at] + share * pose.points[after + at];
    }
  });
  return { ...pose, frames: times.length, points, clock: undefined };
}

/** With a fraction, where `time` falls between two frames. */
function frameAt({ frames, clock }: Pose, time: number): number {
  if (!clock) return time * (frames - 1);
  const after = firstFrom(clock, time);
  if (after === 0) return 0;
  // Rounding can leave the last frame's time just short of 1.
  if (after === frames) return frames - 1;
  return after - 1 + (time - clock[after - 1]) / (clock[after] - clock[after - 1]);
}

/** A new pose, in which each person's joint `j` is what `sources[j]` was. */
export function swapJoints(pose: Pose, sources: readonly number[]): Pose {
  const { joints, width } = pose;
  const points = new Float32Array(pose.points.length);
  for (let body = 0; body < points.length; body += joints * width) {
    for (let joint = 0; joint < joints; joint++) {
      const [to, from] = [body + joint * width, body + sources[joint] * width];
      for (let axis = 0; axis < width; axis++) points[to + axis] = pose.points[from + axis];
    }
  }
  const seen = pose.seen.map((_, slot) => pose.seen[slot - (slot % joints) + sources[slot % joints]]);
  return { ...pose, points, seen };
}

/** `count` times from 0 to 1; the middle for a single one. */
export function evenTimes(count: number): number[] {
  return range(count).map((frame) => (count === 1 ? 0.5 : frame / (count - 1)));
}
