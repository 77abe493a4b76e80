/** The demo's data set: generated clips of eight actions, varied in build, side, speed, viewpoint and noise. */
import { createHash } from 'node:crypto';
import { range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import type { Clip, Dataset } from '../dataset.js';
import { ACTIONS, jointPositions, type Limb, type Posture, STANDING } from './body.js';

const JOINTS = 25;
const CLASS_NAMES = Object.keys(ACTIONS);
/** One clip in this many, of each class, tests. */
const TEST_EVERY = 5;

/** Deviations: of the angles that a performer keeps through a clip, in radians, and of each coordinate, in metres. */
const HABIT = 0.15;
const SENSOR_NOISE = 0.02;

export interface SyntheticOptions {
  clips: number;
  seed: number;
}

/** The classes take turns, so any run of clips is balanced. */
export function syntheticDataset({ clips: count, seed }: SyntheticOptions): Dataset {
  const label = (index: number) => index % CLASS_NAMES.length;
  const clips = range(count).map((index) => perform(CLASS_NAMES[label(index)], new Random(seed, index)));
  const hash = createHash('sha256');
  for (const { values } of clips) hash.update(values);
  const tests = (index: number) => Math.floor(index / CLASS_NAMES.length) % TEST_EVERY === TEST_EVERY - 1;
  return {
    source: 'synthetic data',
    format: 'synthetic',
    synthetic: true,
    clips: clips.map(({ frames }, index) => ({ id: `synthetic-${index}`, label: label(index), frames })),
    skipped: [],
    classNames: [...CLASS_NAMES],
    channels: 3,
    confidence: false,
    joints: JOINTS,
    persons: 1,
    graph: 'ntu-25',
    splits: { synthetic: { train: range(count).filter((index) => !tests(index)), test: range(count).filter(tests) } },
    fingerprint: hash.digest('hex'),
    read: (index) => ({ ...clips[index], values: clips[index].values.slice() }),
  };
}

function perform(action: string, random: Random): Clip {
  const frames = 24 + random.integer(25);
  const [size, limbs, side] = [random.uniform(0.8, 1.2), random.uniform(0.9, 1.1), random.integer(2) ? 1 : -1];
  const [cycles, phase, vigour] = [random.uniform(1.2, 3), random.uniform(), random.uniform(0.6, 1.1)];
  const [yaw, across, depth] = [random.uniform(-1, 1), random.uniform(-1, 1), random.uniform(2, 4)];
  const habits = range(13).map(() => HABIT * random.normal());
  const values = new Float32Array(3 * frames * JOINTS);
  for (const frame of range(frames)) {
    const beat = (1 + vigour * Math.sin(2 * Math.PI * (phase + (cycles * frame) / frames))) / 2;
    const posture = withHabits({ ...STANDING, ...ACTIONS[action](beat) }, habits);
    jointPositions(posture, side, limbs).forEach(([x, y, z], joint) => {
      const turned = [x * Math.cos(yaw) + z * Math.sin(yaw), y, z * Math.cos(yaw) - x * Math.sin(yaw)];
      [across, -1, depth].forEach((place, axis) => {
        values[(axis * frames + frame) * JOINTS + joint] = place + size * turned[axis] + SENSOR_NOISE * random.normal();
      });
    });
  }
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
