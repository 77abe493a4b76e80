/**
 * A model names its joints, and takes them from any other skeleton that has them. A model of pictures also takes a depth
 * sensor's skeleton, which it sees from the front.
 */
import type { Clip, Dataset } from '../dataset.js';
import { JOINT_NAMES } from '../graphs/joint-names.js';
import { usualSkeleton } from '../graphs/skeletons.js';
import type { InputSpec } from './preprocess.js';

/** The joint that serves where a skeleton lacks another. */
const STAND_INS: Record<string, string[]> = {
  nose: ['head', 'headtop'],
  head: ['nose', 'headtop'],
  leftwrist: ['lefthand'],
  rightwrist: ['righthand'],
  leftankle: ['leftfoot'],
  rightankle: ['rightfoot'],
};

/** What serves in a frame that does not show a joint. OpenPose and YOLO find no nose on somebody who faces away. */
const NEARBY: Record<string, string[]> = { nose: ['leftear', 'rightear', 'neck', 'leftshoulder', 'rightshoulder'] };

/** Only Kinect and OpenNI have these joints. Their y points up, and a picture's points down. */
const SENSOR_JOINTS = ['hipcenter', 'spinebase', 'torso'];

/** The third value of these skeletons is a confidence. */
const FLAT_SKELETONS = ['coco-17', 'openpose-18', 'body-25', 'halpe-26', 'mpii-16'];

const isSensor = (names: readonly string[]) => SENSOR_JOINTS.some((name) => names.includes(name));

function placeOf(name: string, names: readonly string[]): number {
  return names.indexOf([name, ...(STAND_INS[name] ?? [])].find((one) => names.includes(one)) ?? name);
}

/** The names that are to be picked from a skeleton of so many joints. One of the model's own size is taken to be its own. */
function wantedFrom(joints: number, { preprocessing }: InputSpec): string[] | undefined {
  const names = preprocessing?.jointNames;
  return names?.length && names.length !== joints ? names : undefined;
}

/** The model's joints that another skeleton does not have. Undefined where joints are not picked by name. */
export function lackingJoints(
  { joints, jointNames }: Pick<Dataset, 'joints' | 'jointNames'>,
  spec: InputSpec,
): string[] | undefined {
  const wanted = wantedFrom(joints, spec);
  return jointNames && wanted && lackingAmong(wanted, jointNames);
}

export function lackingAmong(wanted: readonly string[], names: readonly string[]): string[] {
  return wanted.filter((name) => placeOf(name, names) < 0);
}

/** The clip with the model's joints and values. One that has them already, or lacks some, is returned as it is. */
export function withJointsOf(clip: Clip, spec: InputSpec): Clip {
  const wanted = wantedFrom(clip.joints, spec);
  if (!wanted || !spec.preprocessing) return clip;
  return pickJoints(clip, wanted, spec.preprocessing) ?? clip;
}

/** A confidence that the clip does not have is 1. */
export function pickJoints(
  clip: Clip,
  wanted: string[],
  { coordinates, confidence }: { coordinates: number; confidence: boolean },
): Clip | undefined {
  const { frames, joints, persons } = clip;
  const skeleton = clip.skeleton ?? usualSkeleton(joints, hasDepth(clip)) ?? '';
  const names = clip.naming?.names ?? JOINT_NAMES[skeleton] ?? [];
  const places = wanted.map((name) => placeOf(name, names));
  const given = Math.min(clip.channels, FLAT_SKELETONS.includes(skeleton) && !hasDepth(clip) ? 2 : 3);
  if (places.includes(-1) || given < coordinates) return undefined;
  const channels = coordinates + Number(confidence);
  const flipped = coordinates === 2 && isSensor(names) && !isSensor(wanted) && isInCameraSpace(clip);
  const nearby = wanted.map((name) =>
    (NEARBY[name] ?? []).map((other) => names.indexOf(other)).filter((at) => at >= 0),
  );
  const [size, pickedSize] = [frames * joints * persons, frames * places.length * persons];
  const values = new Float32Array(channels * pickedSize).fill(1);
  for (let to = 0; to < pickedSize; to++) {
    const [body, person] = [Math.floor(to / persons), to % persons];
    const [frame, joint] = [Math.floor(body / places.length), body % places.length];
    const first = frame * joints * persons + person;
    const isSeen = (place: number) =>
      clip.values[first + place * persons] || clip.values[size + first + place * persons];
    const place = isSeen(places[joint]) ? places[joint] : (nearby[joint].find(isSeen) ?? places[joint]);
    for (let channel = 0; channel < channels; channel++) {
      const source = channel < coordinates ? channel : given;
      const sign = flipped && channel === 1 ? -1 : 1;
      if (source < clip.channels)
        values[channel * pickedSize + to] = sign * clip.values[source * size + first + place * persons] || 0;
    }
  }
  return { channels, frames, joints: places.length, persons, values, naming: { names: wanted, listed: wanted } };
}

function channelOf({ frames, joints, persons, values }: Clip, channel: number): Float32Array {
  const size = frames * joints * persons;
  return values.subarray(channel * size, (channel + 1) * size);
}

/** Whether there is a third value that cannot be a confidence. */
function hasDepth(clip: Clip): boolean {
  return clip.channels > 3 || channelOf(clip, 2).some((value) => value < 0 || value > 1.2);
}

/** What a sensor sees is further from it than above or below it. Pixels with a depth beside them are not. */
function isInCameraSpace(clip: Clip): boolean {
  const [y, z] = [channelOf(clip, 1), channelOf(clip, 2)];
  return z.reduce((total, depth, at) => total + Math.abs(depth) - Math.abs(y[at]), 0) > 0;
}
