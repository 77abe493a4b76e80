/** A frame as a program pushes it into a stream, and its bodies as clips. */
import { InputError } from '../common/errors.js';
import type { Clip } from '../data/dataset.js';
import { withJointsOf } from '../data/prepare/other-skeleton.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import type { Tracks } from '../data/windows/clock.js';

/**
 * For each joint its coordinates, which a confidence may follow. A joint that is not seen is all zeros. A clip of one
 * frame does as well, and null stands for nobody. A model that names its joints also takes MediaPipe's 33, COCO's 17,
 * OpenPose's 18 or 25 and Kinect's 20 or 25, where these have them.
 */
export type Points = readonly (readonly number[])[] | Clip | null;

export interface Person {
  points?: Points;
  /** The tracker's name for the person. Each gets windows and events of their own. */
  track?: string;
}

/** One person, or several as `people`. Push a frame even when it shows nobody: frames set the pace of requests. */
export interface Frame extends Person {
  people?: readonly Person[];
  /** By default frames count from 0. */
  number?: number;
  /** When it was taken. A model whose windows go by the clock needs it, or the stream's `fps`. */
  seconds?: number;
  /** A frame of another recording ends the last one. */
  recording?: string;
}

/** People without a track, or with the same one, go together as the persons of one clip. */
export function bodiesByTrack(frame: Frame, input: InputSpec): Tracks {
  const tracks: Tracks = new Map();
  for (const { points, track } of frame.people ?? [frame]) {
    if (!points) continue;
    tracks.set(track, [
      ...(tracks.get(track) ?? []),
      withJointsOf('joints' in points ? points : clipOf(points, input), input),
    ]);
  }
  return tracks;
}

function valuesOfJoint({ preprocessing, channels }: InputSpec): number {
  return preprocessing ? preprocessing.coordinates + Number(preprocessing.confidence) : channels;
}

/** A confidence that the model does not know of is dropped, and one that is not given is 1. */
function clipOf(points: readonly (readonly number[])[], input: InputSpec): Clip {
  const { joints } = input;
  const coordinates = input.preprocessing?.coordinates ?? input.channels;
  const other = points.length === joints ? undefined : pickedFrom(points, input);
  if (other) return other;
  const misfit = points.find(({ length }) => length !== coordinates && length !== coordinates + 1);
  if (points.length !== joints || misfit) {
    const got = `${points.length} with ${(misfit ?? points[0])?.length ?? 0}`;
    throw new InputError(`a frame: expected ${joints} joints with ${coordinates} coordinates, got ${got}`);
  }
  const clip = blankClip(input, 1, 1);
  for (let channel = 0; channel < clip.channels; channel++) {
    for (let joint = 0; joint < joints; joint++) clip.values[channel * joints + joint] = points[joint][channel] ?? 1;
  }
  return clip;
}

/** The model's joints out of the usual skeleton of so many, if that has them. */
function pickedFrom(points: readonly (readonly number[])[], input: InputSpec): Clip | undefined {
  const [joints, channels] = [points.length, points[0]?.length ?? 0];
  if (points.some(({ length }) => length !== channels)) return undefined;
  const values = Float32Array.from(
    { length: channels * joints },
    (_, at) => points[at % joints][Math.floor(at / joints)],
  );
  const picked = withJointsOf({ channels, frames: 1, joints, persons: 1, values }, input);
  return picked.joints === input.joints ? picked : undefined;
}

/** A clip that shows nobody, and fits the model. */
export function blankClip(input: InputSpec, frames = input.frames, persons = input.persons): Clip {
  const [channels, { joints }] = [valuesOfJoint(input), input];
  return { channels, frames, joints, persons, values: new Float32Array(channels * frames * joints * persons) };
}
