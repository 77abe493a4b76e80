/** From postures to a clip: a performer's build and habits, a viewpoint, and a sensor's noise. */
import { range } from '../../common/arrays.js';
import type { Random } from '../../common/random.js';
import type { Clip } from '../dataset.js';
import { jointPositions, type Limb, type Posture } from './body.js';

export const JOINTS = 25;

/** Deviations: of the angles that a performer keeps through a clip, in radians, and of each coordinate, in metres. */
const HABIT = 0.15;
const SENSOR_NOISE = 0.02;

interface Build {
  size: number;
  limbs: number;
  side: number;
}

export function drawBuild(random: Random): Build {
  return { size: random.uniform(0.8, 1.2), limbs: random.uniform(0.9, 1.1), side: random.integer(2) ? 1 : -1 };
}

export function film(postures: readonly Posture[], { size, limbs, side }: Build, random: Random): Clip {
  const frames = postures.length;
  const [yaw, across, depth] = [random.uniform(-1, 1), random.uniform(-1, 1), random.uniform(2, 4)];
  const habits = range(13).map(() => HABIT * random.normal());
  const values = new Float32Array(3 * frames * JOINTS);
  postures.forEach((posture, frame) => {
    jointPositions(withHabits(posture, habits), side, limbs).forEach(([x, y, z], joint) => {
      const turned = [x * Math.cos(yaw) + z * Math.sin(yaw), y, z * Math.cos(yaw) - x * Math.sin(yaw)];
      [across, -1, depth].forEach((place, axis) => {
        values[(axis * frames + frame) * JOINTS + joint] = place + size * turned[axis] + SENSOR_NOISE * random.normal();
      });
    });
  });
  return { channels: 3, frames, joints: JOINTS, persons: 1, values };
}

/** Adds one of `habits` to each angle. */
function withHabits({ arms, legs, lean, lift }: Posture, habits: readonly number[]): Posture {
  const [leadArm, otherArm, leadLeg, otherLeg] = [...arms, ...legs].map(
    ([forward, outward, bend], limb): Limb => [
      forward + habits[3 * limb],
      outward + habits[3 * limb + 1] / 2,
      bend + habits[3 * limb + 2],
    ],
  );
  return { arms: [leadArm, otherArm], legs: [leadLeg, otherLeg], lean: lean + habits[12] / 2, lift };
}
