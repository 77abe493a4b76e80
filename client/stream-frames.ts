/** A frame as a program pushes it into a stream, and its bodies as clips. */
import { InputError } from '../common/errors.js';
import type { Clip } from '../data/dataset.js';
import type { InputSpec } from '../data/prepare/preprocess.js';

/**
 * For each joint its coordinates, which a confidence may follow. A joint that is not seen is all zeros. A clip of one
 * frame does as well, and null stands for nobody.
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
  seconds?: number;
  /** A frame of another recording ends the last one. */
  recording?: string;
}

/** People without a track, or with the same one, go together as the persons of one clip. */
export function bodiesByTrack(frame: Frame, input: InputSpec): Map<string | undefined, Clip[]> {
  const tracks = new Map<string | undefined, Clip[]>();
  for (const { points, track } of frame.people ?? [frame]) {
    if (!points) continue;
    tracks.set(track, [...(tracks.get(track) ?? []), 'joints' in points ? points : clipOf(points, input)]);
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

/** A clip that shows nobody, and fits the model. */
export function blankClip(input: InputSpec, frames = input.frames, persons = input.persons): Clip {
  const [channels, { joints }] = [valuesOfJoint(input), input];
  return { channels, frames, joints, persons, values: new Float32Array(channels * frames * joints * persons) };
}
