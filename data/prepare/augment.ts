/** Random changes of viewpoint, build and timing, under which a training clip keeps its class. */
import { z } from 'zod';
import { range } from '../../common/arrays.js';
import type { Random } from '../../common/random.js';
import { evenTimes, type Pose, resample, transform } from './pose.js';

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
  const times = evenTimes(frames).map((time) => start + (1 - cut) * (time + around(random, how.jitter) / frames));
  const result = resample(
    pose,
    times.sort((left, right) => left - right),
  );
  const spatial = pose.coordinates === 2 || pose.coordinates === 3;
  transform(result, { matrix: spatial ? viewpoint(how, random) : undefined, scale: 1 + around(random, how.scale) });
  return result;
}

function around(random: Random, largest: number): number {
  return random.uniform(-largest, largest);
}

function viewpoint({ yaw, pitch, roll }: Augmentation, random: Random): number[][] {
  const matrix = range(3).map((row) => range(3).map((column) => Number(row === column)));
  for (const [degrees, one, other] of [
    [yaw, 2, 0],
    [pitch, 1, 2],
    [roll, 0, 1],
  ]) {
    const angle = (around(random, degrees) * Math.PI) / 180;
    const [first, second] = [matrix[one], matrix[other]];
    matrix[one] = first.map((value, column) => Math.cos(angle) * value - Math.sin(angle) * second[column]);
    matrix[other] = first.map((value, column) => Math.sin(angle) * value + Math.cos(angle) * second[column]);
  }
  return matrix;
}
