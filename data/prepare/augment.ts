/** Random changes of viewpoint, build and timing, under which a training clip keeps its class. */
import { z } from 'zod';
import { sum } from '../../common/arrays.js';
import type { Random } from '../../common/random.js';
import { evenTimes, meanBoneLength, type Pose, transform } from './pose.js';
import { addTrackingFaults, speedsOf, trackingFaultsSchema } from './tracking-faults.js';
import { type View, viewOf } from './views.js';

const upTo = (largest: number) => z.number().min(0).max(largest).default(0);

export const augmentationSchema = z.strictObject({
  /** The largest turns, in degrees, about y, x and z. A flat pose is turned in space and flattened again. */
  yaw: upTo(180),
  pitch: upTo(180),
  roll: upTo(180),
  /** The largest relative change of size. */
  scale: upTo(0.9),
  /** The largest share of the clip that is cut from its two ends together. */
  crop: upTo(0.9),
  /** How far each frame's time may move, in frames of the input. */
  jitter: upTo(16),
  /** The largest share by which the clip runs faster at one end and slower at the other. */
  warp: z.number().min(0).max(1).optional(),
  /** The largest shift of each joint along each axis, in mean bone lengths: `build` for a whole clip, `noise` for a frame. */
  build: z.number().min(0).max(4).optional(),
  noise: z.number().min(0).max(4).optional(),
  /** The largest factor by which the clip runs faster or slower. Beyond its ends, the pose stands still. */
  tempo: z.number().min(1).max(4).optional(),
  /** The largest factor by which x is stretched or squeezed against y, as in a picture of another shape. */
  aspect: z.number().min(1).max(4).optional(),
  /** The largest slope that level lines get while upright ones stay so, as the floor's do under a high camera. */
  shear: z.number().min(0).max(4).optional(),
  /** How far the body may travel along x and y while it moves, in mean bone lengths, as it does under a high camera. */
  travel: z.number().min(0).max(16).optional(),
  ...trackingFaultsSchema.shape,
  /** Whether half of the clips are mirrored. "validate" does so where a trial run shows that sides do not matter. */
  mirror: z.union([z.boolean(), z.literal('validate')]).optional(),
});

export type Augmentation = z.infer<typeof augmentationSchema>;

interface Body {
  parents: readonly number[];
  twins?: readonly number[];
}

/** Resamples the pose to `frames` frames, at random. */
export function augment(pose: Pose, frames: number, how: Augmentation, random: Random, body: Body): Pose {
  const { warp, build = 0, noise = 0 } = how;
  const cut = random.uniform(0, how.crop);
  const start = random.uniform(0, cut);
  const jittered = evenTimes(frames).map((time) => time + around(random, how.jitter) / frames);
  const [yaw, pitch, roll] = [how.yaw, how.pitch, how.roll].map((largest) => around(random, largest));
  const scale = 1 + around(random, how.scale);
  const bend = warp ? around(random, warp) : 0;
  const bent = jittered.map((time) => time + bend * time * (1 - time)).sort((left, right) => left - right);
  const tempo = how.tempo ? how.tempo ** around(random, 1) : 1;
  const times = tempo === 1 ? bent : bent.map((time) => 0.5 + tempo * (time - 0.5));
  const mirror = how.mirror === true && random.uniform() < 0.5;
  const view: View = { yaw, pitch, roll, crop: [start, start + 1 - cut], mirror };
  const result = viewOf(pose, frames, view, { times, scale, twins: body.twins });
  if (how.aspect || how.shear) {
    distort(result, (how.aspect ?? 1) ** around(random, 1), how.shear ? around(random, how.shear) : 0, body);
  }
  if (how.travel) displace(result, how.travel * meanBoneLength(result, body.parents), random);
  addTrackingFaults(result, how, random, body);
  if (build + noise > 0) {
    const unit = meanBoneLength(result, body.parents);
    shake(result, build * unit, noise * unit, random);
  }
  return result;
}

/** The body keeps its size. */
function distort(pose: Pose, stretch: number, slope: number, { parents }: Body): void {
  const before = meanBoneLength(pose, parents);
  const { points, width } = pose;
  for (let at = 0; at < points.length; at += width) {
    points[at + 1] += slope * points[at];
    points[at] *= stretch;
  }
  transform(pose, { scale: before / meanBoneLength(pose, parents) });
}

/** The body gets further as it moves, and on average stays where it was. */
function displace(pose: Pose, reach: number, random: Random): void {
  const { points, width, seen } = pose;
  const progress = [0];
  for (const speed of speedsOf(pose)) progress.push(progress[progress.length - 1] + speed * speed);
  const [mean, total] = [sum(progress) / progress.length, progress[progress.length - 1]];
  const shift = [around(random, reach), around(random, reach)];
  for (let slot = 0; total > 0 && slot < points.length / width; slot++) {
    const share = seen[slot % seen.length] ? (progress[Math.floor(slot / seen.length)] - mean) / total : 0;
    for (const axis of [0, 1]) points[slot * width + axis] += share * shift[axis];
  }
}

function shake({ points, seen, width, coordinates }: Pose, build: number, noise: number, random: Random): void {
  const frameSize = seen.length * width;
  for (let slot = 0; slot < seen.length; slot++) {
    for (let axis = 0; seen[slot] && axis < coordinates; axis++) {
      const shift = around(random, build);
      for (let at = slot * width + axis; at < points.length; at += frameSize)
        points[at] += shift + around(random, noise);
    }
  }
}

function around(random: Random, largest: number): number {
  return random.uniform(-largest, largest);
}
