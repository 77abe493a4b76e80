/** Where the page's frames come from. */
import type { Frame } from '../client/stream-frames.js';
import type { InputSpec } from '../data/prepare/preprocess.js';

/** The camera's clock, and the pace of a file that has no times. */
export const FRAMES_PER_SECOND = 30;

/** A source that has fallen further behind its clock does not make up for it. */
export const MOST_LATE_SECONDS = 1;

/** For each joint its coordinates, and then any other values. */
export type Points = number[][];

export interface Shot {
  number: number;
  seconds: number;
  /** Where a pose model found it: MediaPipe's x, y, z and visibility for each joint, or null for nobody. */
  pose?: Points | null;
  frameFor(input: InputSpec): Frame;
}

export interface Source {
  name: string;
  /** A source that is not live waits for the answers. */
  live: boolean;
  /** Why a model cannot take its frames, if it cannot. */
  misfit(input: InputSpec): string | undefined;
  /** Each at its time, and drawn. They end at the source's end, or when it is stopped. */
  shots: AsyncIterable<Shot>;
}

/** In words, for a message. */
export function skeletonOf(input: InputSpec): string {
  return `${input.joints} joints with ${input.preprocessing?.coordinates ?? input.channels} coordinates`;
}
