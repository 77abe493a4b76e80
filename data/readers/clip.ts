/**
 * From the bodies that a file lists to a clip, under the one rule for missing joints: a joint whose coordinates are
 * not all finite, are all zero, or have zero confidence, becomes all zeros and is counted.
 */
import { sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/units.js';
import type { Clip } from '../dataset.js';
import { MAX_JOINTS } from '../graphs/graph.js';
import { MAX_ELEMENTS } from '../python/array.js';
import type { CleanClip } from '../storage/scan.js';

const MAX_FRAMES = 1_000_000;
const MEDIAPIPE_POSE_JOINTS = 33;

/** What a file stores for each joint: its coordinates, then perhaps a confidence. */
export interface Fields {
  coordinates: 2 | 3;
  confidence: boolean;
}

export const XYZ: Fields = { coordinates: 3, confidence: false };

export function widthOf({ coordinates, confidence }: Fields): number {
  return coordinates + Number(confidence);
}

/** The skeletons of 2D detectors. */
const PLANAR_JOINTS = [17, 18, 25];
const PIXELS_FROM = 20;
/** The peak of a heat map, which some detectors give as their confidence, may pass 1. */
const HIGHEST_PEAK = 3;

/** Whether the third values are confidences: shares beside a 2D detector's joints, or mostly shares beside pixels. */
function areConfidences(joints: number, xs: ArrayLike<number>, thirds: ArrayLike<number>): boolean {
  let [inPixels, seen, above] = [false, 0, 0];
  for (let at = 0; at < thirds.length; at++) {
    if (thirds[at] < 0 || thirds[at] > HIGHEST_PEAK) return false;
    inPixels ||= xs[at] > PIXELS_FROM;
    if (thirds[at] > 0) seen++;
    if (thirds[at] > 1) above++;
  }
  return inPixels ? above <= 0.75 * seen : above === 0 && PLANAR_JOINTS.includes(joints);
}

/** What two, three or four unnamed values of a joint are. `sample` gives some of the first, or of the third. */
export function guessFields(width: number, joints: number, sample: (field: 0 | 2) => number[]): Fields {
  if (width !== 3) return { coordinates: width === 2 ? 2 : 3, confidence: width === 4 };
  const thirds = sample(2);
  const confidence = thirds.some((value) => value > 0) && areConfidences(joints, sample(0), thirds);
  return confidence ? { coordinates: 2, confidence } : XYZ;
}

/** One body in one frame: (joints, fields). */
export type PoseValues = Float32Array;

/** One body's poses, by frame. */
export type PoseTrack = Map<number, PoseValues>;

export interface Recording {
  /** For messages. */
  source: string;
  frames: number;
  joints: number;
  fields: Fields;
}

export function checkClipSize(source: string, frames: number, joints: number, perJoint: number): void {
  const fail = (count: number, unit: string, limit: number) =>
    new InputError(`${source}: a clip has ${formatCount(count)} ${unit}; the limit is ${formatCount(limit)}`);
  if (frames > MAX_FRAMES) throw fail(frames, 'frames', MAX_FRAMES);
  if (joints > MAX_JOINTS) throw fail(joints, 'joints', MAX_JOINTS);
  if (frames * joints * perJoint > MAX_ELEMENTS) throw fail(frames * joints * perJoint, 'values', MAX_ELEMENTS);
}

/** MediaPipe's hand and face models write a visibility of 0 for every joint that they do see. */
function confidenceIsKnown(poses: readonly PoseValues[], { joints, fields }: Recording): boolean {
  if (!fields.confidence || fields.coordinates === 2) return fields.confidence;
  return (
    joints <= MEDIAPIPE_POSE_JOINTS && poses.some((pose) => pose.some((value, index) => index % 4 === 3 && value > 0))
  );
}

/** Zeroes each missing joint in place, and returns the poses that show none any more. */
export function clearMissing(poses: readonly PoseValues[], recording: Recording): Set<PoseValues> {
  const { coordinates } = recording.fields;
  const width = widthOf(recording.fields);
  const useConfidence = confidenceIsKnown(poses, recording);
  const empty = new Set<PoseValues>();
  for (const pose of poses) {
    let seen = false;
    for (let start = 0; start < pose.length; start += width) {
      // A point that was placed by hand, as in SLEAP, has no score.
      if (coordinates === 2 && width > 2 && Number.isNaN(pose[start + 2])) pose[start + 2] = 1;
      // The third stored value is kept whether it is a depth or a confidence, so it too must be finite.
      const third = width > 2 ? pose[start + 2] : 0;
      const plane = Math.abs(pose[start]) + Math.abs(pose[start + 1]);
      const located = Number.isFinite(plane + third) && (plane > 0 || (coordinates === 3 && third !== 0));
      if (located && !(useConfidence && pose[start + coordinates] === 0)) seen = true;
      else pose.fill(0, start, start + width);
    }
    if (!seen) empty.add(pose);
  }
  return empty;
}

export function isPresent(pose: PoseValues, start: number, width: number): boolean {
  return pose[start] !== 0 || pose[start + 1] !== 0 || (width > 2 && pose[start + 2] !== 0);
}

/** A clip with a person for each track. The poses have been through `clearMissing`, and none is empty. */
export function joinTracks(tracks: readonly PoseTrack[], { source, frames, joints, fields }: Recording): CleanClip {
  const width = widthOf(fields);
  const channels = Math.min(width, 3);
  const persons = tracks.length;
  checkClipSize(source, frames, joints, channels * persons);
  const values = new Float32Array(channels * frames * joints * persons);
  const shown = new Uint8Array(frames);
  const absences = new Uint32Array(joints);
  const plane = frames * joints * persons;
  let poses = 0;
  tracks.forEach((track, person) => {
    poses += track.size;
    track.forEach((pose, frame) => {
      shown[frame] = 1;
      for (
        let joint = 0, from = 0, to = frame * joints * persons + person;
        joint < joints;
        joint++, from += width, to += persons
      ) {
        if (!isPresent(pose, from, width)) absences[joint]++;
        values[to] = pose[from];
        values[to + plane] = pose[from + 1];
        if (channels > 2) values[to + 2 * plane] = pose[from + 2];
      }
    });
  });
  // Poses that were moved so that one joint is the origin have zeros there throughout, and joints on both sides of it.
  const hasOrigin =
    !fields.confidence &&
    absences.filter((count) => count === poses).length === 1 &&
    values.subarray(0, 2 * plane).some((value) => value < 0);
  const missingJoints = sum(absences) - (hasOrigin ? poses : 0);
  const confidence = fields.confidence && fields.coordinates === 2;
  const counts = { missingJoints, emptyFrames: frames - sum(shown), recordedFrames: poses > 0 ? frames : 0 };
  return { channels, frames, joints, persons, values, confidence, ...counts };
}

/**
 * An array that was prepared for a network keeps its values, as a zero there may be a joint at the origin. Only
 * joints with a value that is not finite are zeroed, in place.
 */
export function cleanPrepared(clip: Clip): CleanClip {
  const { channels, frames, joints, persons, values } = clip;
  const perFrame = joints * persons;
  const plane = frames * perFrame;
  let missingJoints = 0;
  for (let index = 0; index < values.length; index++) {
    if (Number.isFinite(values[index])) continue;
    for (let place = index % plane; place < values.length; place += plane) values[place] = 0;
    missingJoints++;
  }
  let shownFrames = 0;
  let recordedFrames = 0;
  for (let frame = 0; frame < frames; frame++) {
    let shown = false;
    for (let start = frame * perFrame; start < values.length && !shown; start += plane) {
      for (let index = start; index < start + perFrame && !shown; index++) shown = values[index] !== 0;
    }
    if (shown) [shownFrames, recordedFrames] = [shownFrames + 1, frame + 1];
  }
  const confidence = channels === 3 && areConfidences(joints, values, values.subarray(2 * plane));
  return { ...clip, confidence, missingJoints, emptyFrames: recordedFrames - shownFrames, recordedFrames };
}
