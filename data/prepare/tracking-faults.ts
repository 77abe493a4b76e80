/** What a pose finder gets wrong, done to a training clip at random: it loses the person, misplaces them, or misses a limb. */
import { z } from 'zod';
import { argMax, range } from '../../common/arrays.js';
import type { Random } from '../../common/random.js';
import { meanBoneLength, type Pose } from './pose.js';

const share = z.number().min(0).max(1).optional();

/** Each is the share of the clips that it befalls. */
export const trackingFaultsSchema = z.object({
  /** The pose stands still from just after its fastest movement, as when a person is lost on the way down. */
  lost: share,
  /** One or two frames in a row show a pose that is turned, resized and displaced. */
  glitch: share,
  /** Some end of the skeleton is never seen. */
  unseen: share,
});

/** In frames after the fastest movement. */
const LOST_AFTER = [1, 4] as const;
/** In mean bone lengths. */
const GLITCH_SHIFT = 2;

export function addTrackingFaults(
  pose: Pose,
  { lost, glitch, unseen }: z.infer<typeof trackingFaultsSchema>,
  random: Random,
  { parents }: { parents: readonly number[] },
): void {
  if (lost && random.uniform() < lost) lose(pose, random);
  if (glitch && random.uniform() < glitch) misplace(pose, GLITCH_SHIFT * meanBoneLength(pose, parents), random);
  if (unseen && random.uniform() < unseen) hideEnds(pose, parents, random);
}

function lose(pose: Pose, random: Random): void {
  const { points, frames } = pose;
  const size = points.length / frames;
  const last = argMax(speedsOf(pose)) + Math.floor(random.uniform(...LOST_AFTER));
  for (let frame = last + 1; frame < frames; frame++) points.copyWithin(frame * size, last * size, (last + 1) * size);
}

/** How far all values together move from each frame to the next. */
export function speedsOf({ points, frames }: Pose): number[] {
  const size = points.length / frames;
  return range(frames - 1).map((frame) => {
    let total = 0;
    for (let at = frame * size; at < (frame + 1) * size; at++) total += Math.abs(points[at + size] - points[at]);
    return total;
  });
}

function misplace({ points, frames, width, seen }: Pose, reach: number, random: Random): void {
  const first = random.integer(frames);
  const end = Math.min(frames, first + 1 + random.integer(2));
  const [angle, size] = [random.uniform(-Math.PI, Math.PI), random.uniform(0.5, 1.2)];
  const [cos, sin] = [size * Math.cos(angle), size * Math.sin(angle)];
  const [dx, dy] = range(2).map(() => random.uniform(-reach, reach));
  for (let slot = first * seen.length; slot < end * seen.length; slot++) {
    if (!seen[slot % seen.length]) continue;
    const [x, y] = [points[slot * width], points[slot * width + 1]];
    points[slot * width] = cos * x - sin * y + dx;
    points[slot * width + 1] = sin * x + cos * y + dy;
  }
}

/** Each joint that is nobody's parent goes with even odds. */
function hideEnds(pose: Pose, parents: readonly number[], random: Random): void {
  pose.seen = pose.seen.map((seen, slot) => seen && (parents.includes(slot % pose.joints) || random.uniform() < 0.5));
}
