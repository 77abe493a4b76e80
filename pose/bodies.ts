/** Where a pose lies in the picture, and whether two poses are of one body. Lengths are shares of a body's region. */
import { sum } from '../common/arrays.js';
import { JOINT_NAMES, type PoseReading } from './landmarks.js';
import { distance, type Position } from './picture.js';

const placesOf = (pattern: RegExp) => JOINT_NAMES.flatMap((name, joint) => (pattern.test(name) ? joint : []));

const NOSE = JOINT_NAMES.indexOf('nose');
const MAIN_JOINTS = placesOf(/nose|shoulder|elbow|wrist|hip|knee|ankle/);
const TRUNK_JOINTS = placesOf(/nose|shoulder|hip|knee/);

/** About 12 cm of a grown person, for the mean distance of joints, and 8 cm for the noses. */
const SAME = { joints: 0.05, nose: 0.035 };

/** A body with its clothes and its shadow reaches this far from its joints. */
const REACH = 0.15;

export function trunkOf({ joints }: PoseReading): Position[] {
  return TRUNK_JOINTS.map((joint) => joints[joint]);
}

function distanceTo({ joints }: PoseReading, point: Position): number {
  return Math.min(...MAIN_JOINTS.map((joint) => distance(joints[joint], point)));
}

export function covers(pose: PoseReading, point: Position): boolean {
  return distanceTo(pose, point) < REACH * pose.body.size;
}

/** Joints are matched to the nearest, whatever their names: a second reading may swap sides, or fit only a part. */
export function isSameBody(one: PoseReading, other: PoseReading): boolean {
  const size = Math.max(one.body.size, other.body.size);
  const apart = (from: PoseReading, to: PoseReading) =>
    sum(MAIN_JOINTS.map((joint) => distanceTo(to, from.joints[joint]))) / MAIN_JOINTS.length;
  return (
    Math.min(apart(one, other), apart(other, one)) < SAME.joints * size ||
    distance(one.joints[NOSE], other.joints[NOSE]) < SAME.nose * size
  );
}
