/**
 * Takes a clip's frames where the body moves. People pause for different times before, within and after an action, and
 * evenly spaced frames would spend much of a short input on that.
 */
import { range, sum } from '../../common/arrays.js';
import { meanBoneLength, type Pose } from './pose.js';

/** The radius of the moving average, as a share of the clip. Without it, a tracker's jitter counts as motion. */
const SMOOTHING = 1 / 22;
/** In bone lengths over the whole clip: a pose that changes much less than this keeps its even pace. */
const LEAST_MOTION = 0.01;

interface Body {
  centre: number;
  parents: readonly number[];
}

/** The pose with a clock of which `share` runs by the joints' motion about their centre, and the rest by time. */
export function paced(pose: Pose, share: number, { centre, parents }: Body): Pose {
  const steps = pose.frames - 1;
  if (steps < 2) return pose;
  const least = (LEAST_MOTION * meanBoneLength(pose, parents)) / steps;
  const motion = motionOf(pose, centre).map((length) => length + least);
  const total = sum(motion);
  const clock = new Float64Array(pose.frames);
  motion.forEach((length, step) => {
    clock[step + 1] = clock[step] + (share * length) / total + (1 - share) / steps;
  });
  return { ...pose, clock };
}

/** How far the smoothed pose moves from each frame to the next. */
function motionOf({ frames, joints, width, coordinates, points, seen }: Pose, centre: number): Float64Array {
  const radius = Math.round(SMOOTHING * frames);
  const squares = new Float64Array(frames - 1);
  const track = new Float64Array(frames);
  for (const slot of range(seen.length).filter((slot) => seen[slot])) {
    const base = slot - (slot % joints) + centre;
    for (let axis = 0; axis < coordinates; axis++) {
      for (let frame = 0, at = axis; frame < frames; frame++, at += seen.length * width) {
        track[frame] = points[at + slot * width] - points[at + base * width];
      }
      const smooth = movingAverage(movingAverage(track, radius), radius);
      for (let step = 0; step < squares.length; step++) squares[step] += (smooth[step + 1] - smooth[step]) ** 2;
    }
  }
  return squares.map(Math.sqrt);
}

/** Beyond its ends, the track stands still. */
function movingAverage(track: Float64Array, radius: number): Float64Array {
  const last = track.length - 1;
  const result = new Float64Array(track.length);
  let total = (radius + 1) * track[0];
  for (let at = 0; at < radius; at++) total += track[Math.min(last, at)];
  for (let at = 0; at <= last; at++) {
    total += track[Math.min(last, at + radius)] - track[Math.max(0, at - radius - 1)];
    result[at] = total / (2 * radius + 1);
  }
  return result;
}
