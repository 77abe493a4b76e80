/** Random changes of viewpoint, build and timing, under which a training clip keeps its class. */
import { z } from 'zod';
import type { Random } from '../../common/random.js';
import { evenTimes, type Pose } from './pose.js';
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
});

export type Augmentation = z.infer<typeof augmentationSchema>;

/** Resamples the pose to `frames` frames, at random. */
export function augment(pose: Pose, frames: number, how: Augmentation, random: Random): Pose {
  const cut = random.uniform(0, how.crop);
  const start = random.uniform(0, cut);
  const times = evenTimes(frames).map((time) => time + around(random, how.jitter) / frames);
  const [yaw, pitch, roll] = [how.yaw, how.pitch, how.roll].map((largest) => around(random, largest));
  const view: View = { yaw, pitch, roll, crop: [start, start + 1 - cut] };
  times.sort((left, right) => left - right);
  return viewOf(pose, frames, view, { times, scale: 1 + around(random, how.scale) });
}

function around(random: Random, largest: number): number {
  return random.uniform(-largest, largest);
}
