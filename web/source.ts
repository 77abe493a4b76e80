/** Where the page's frames come from. */
import type { Frame } from '../client/stream-frames.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import type { Sight } from './poses.js';

/** The rate of a camera's or a video's frames, and the pace of a file that has no times. */
export const FRAMES_PER_SECOND = 30;

/** A source that has fallen further behind its clock does not make up for it. */
export const MOST_LATE_SECONDS = 1;

/** For each joint its coordinates, and then any other values. */
export type JointValues = number[][];

export interface Shot {
  number: number;
  seconds: number;
  /** The poses, where they were found in pictures. */
  sight?: Sight;
  /** Why nothing could be seen at that time. */
  blind?: string;
  /** Whether its user has moved the video since the frame before. */
  afterJump?: boolean;
  frameFor(input: InputSpec): Frame;
}

export interface PageSource {
  name: string;
  /** A source that is not live waits for the server. */
  live: boolean;
  /** Whether its poses are found in pictures, so that takes can be recorded. */
  pictures: boolean;
  /** What was guessed in reading it. */
  notes?: string[];
  /** Why a model cannot take its frames, if it cannot. */
  misfit(input: InputSpec): string | undefined;
  /** Each at its time, and drawn. They end at the source's end, and throw when it is stopped. */
  shots: AsyncIterable<Shot>;
  /** Plays on, if its user has paused it. */
  resume?(): void;
}

/** In words, for a message. */
export function skeletonOf(input: InputSpec): string {
  return `${input.joints} joints with ${input.preprocessing?.coordinates ?? input.channels} coordinates`;
}
