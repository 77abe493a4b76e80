/** Which of a recording's bodies become the persons of its clip. */
import { sum } from '../../common/arrays.js';
import type { CleanClip } from '../storage/scan.js';
import {
  clearMissing,
  isPresent,
  joinTracks,
  type PoseTrack,
  type PoseValues,
  type Recording,
  widthOf,
} from './clip.js';
import { alwaysThere, follow, highestFirst } from './follow.js';

/** The bodies of one frame that are followed. */
const MAX_BODIES = 64;

/** The sum of each joint's squared distances from its own mean. Furniture that a sensor takes for a body has little. */
function motion(track: PoseTrack, { joints, fields }: Recording): number {
  const width = widthOf(fields);
  const poses = [...track.values()];
  let total = 0;
  for (let start = 0; start < joints * width; start += width) {
    const seen = poses.filter((pose) => isPresent(pose, start, width));
    for (let index = start; index < start + fields.coordinates; index++) {
      let mean = 0;
      for (const pose of seen) mean += pose[index] / seen.length;
      for (const pose of seen) total += (pose[index] - mean) ** 2;
    }
  }
  return total;
}

/**
 * For files that say who is who: keeps `maxPersons` bodies. In the order "motion" these are the ones that move most,
 * as is the custom for NTU. In the order "given", those who are always there come before passers-by.
 */
export function clipOfTracks(
  tracks: readonly PoseTrack[],
  recording: Recording,
  maxPersons: number,
  order: 'motion' | 'given',
): CleanClip {
  const empty = clearMissing(
    tracks.length === 1 ? [...tracks[0].values()] : tracks.flatMap((track) => [...track.values()]),
    recording,
  );
  const cleared =
    empty.size === 0
      ? tracks
      : tracks.map((track): PoseTrack => new Map([...track].filter(([, pose]) => !empty.has(pose))));
  if (order === 'given' && cleared.length <= maxPersons) return joinTracks(cleared, recording);
  const seen = cleared.filter((track) => track.size > 0);
  const moving = highestFirst(seen, (track) => motion(track, recording));
  const staying = alwaysThere(seen);
  const kept = (order === 'motion' ? moving : highestFirst(moving, (track) => Number(staying.has(track)))).slice(
    0,
    maxPersons,
  );
  const clip = joinTracks(order === 'motion' ? kept : seen.filter((track) => kept.includes(track)), recording);
  return { ...clip, droppedPersons: seen.length - kept.length };
}

function confidenceOf(pose: PoseValues, { fields }: Recording): number {
  const width = widthOf(fields);
  return fields.confidence ? sum(pose.filter((_, index) => index % width === width - 1)) : 1;
}

function shownBodies(frames: readonly PoseValues[][], recording: Recording): PoseValues[][] {
  const empty = clearMissing(frames.flat(), recording);
  return frames.map((poses) =>
    highestFirst(
      poses.filter((pose) => !empty.has(pose)),
      (pose) => confidenceOf(pose, recording),
    ).slice(0, MAX_BODIES),
  );
}

/** For detectors that list bodies in no fixed order. The person with the most confidence over the clip comes first. */
export function detectedTracks(frames: readonly PoseValues[][], recording: Recording): PoseTrack[] {
  const tracks = follow(shownBodies(frames, recording), widthOf(recording.fields));
  return highestFirst(tracks, (track) => sum([...track.values()].map((pose) => confidenceOf(pose, recording))));
}

/** Of each frame's bodies, keeps those who are always there, and then the most confident. */
export function clipOfDetections(frames: readonly PoseValues[][], recording: Recording, maxPersons: number): CleanClip {
  const tracks = detectedTracks(frames, recording);
  if (tracks.length <= maxPersons) return joinTracks(tracks, recording);
  const staying = new Set([...alwaysThere(tracks)].flatMap((track) => [...track.values()]));
  const kept = shownBodies(frames, recording).map((poses) =>
    highestFirst(poses, (pose) => Number(staying.has(pose))).slice(0, maxPersons),
  );
  return { ...joinTracks(detectedTracks(kept, recording), recording), droppedPersons: tracks.length - maxPersons };
}
