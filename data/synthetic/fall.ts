/** A generated recording of one fall, seen from the side: a person walks in, falls forward, lies, gets up and walks on. */
import { range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import type { Clip } from '../dataset.js';
import { between, jointPositions, LYING, type Posture, STANDING } from './body.js';
import { JOINTS } from './film.js';
import { RECORDING_FPS } from './recordings.js';

/** When the fall begins and ends, in seconds. */
export const FALL = { from: 5, to: 5.8 };
const RISE = { from: 9, to: 13 };
const SECONDS = 16;

/** In metres: a second of walking, how far the hips travel in the fall, the sensor's distance, and its noise. */
const [PACE, PITCH, DISTANCE, NOISE] = [0.3, 0.7, 3, 0.004];
const STRIDE_SECONDS = 1.4;

/** In radians, from facing the sensor. */
const YAW = 1.2;

const shareOf = (seconds: number, { from, to }: typeof FALL) =>
  Math.max(0, Math.min(1, (seconds - from) / (to - from)));

function walking(seconds: number): Posture {
  const swing = 0.3 * Math.sin((2 * Math.PI * seconds) / STRIDE_SECONDS);
  const limb = (forward: number, bend: number): Posture['arms'][0] => [forward, 0.1, bend];
  return { ...STANDING, arms: [limb(-swing, 0.3), limb(swing, 0.3)], legs: [limb(swing, 0.2), limb(-swing, 0.2)] };
}

/** On the 25 joints of `ntu-25`, as a depth sensor gives them. */
export function syntheticFall(): Clip {
  const frames = SECONDS * RECORDING_FPS;
  const random = new Random(0);
  const values = new Float32Array(3 * frames * JOINTS);
  for (const frame of range(frames)) {
    const seconds = frame / RECORDING_FPS;
    const fallen = shareOf(seconds, FALL) ** 2;
    const walked = Math.min(seconds, FALL.from) + Math.max(0, seconds - RISE.to);
    const posture = between(walking(walked), LYING, fallen - shareOf(seconds, RISE));
    const way = PACE * walked + PITCH * fallen - 1.5;
    jointPositions(posture, 1, 1).forEach(([x, y, z], joint) => {
      const turned = [x * Math.cos(YAW) + z * Math.sin(YAW), y, z * Math.cos(YAW) - x * Math.sin(YAW)];
      [way, -1, DISTANCE].forEach((place, axis) => {
        values[(axis * frames + frame) * JOINTS + joint] = place + turned[axis] + NOISE * random.normal();
      });
    });
  }
  return { channels: 3, frames, joints: JOINTS, persons: 1, values };
}
