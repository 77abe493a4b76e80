/** The people in each picture of a video. */
import { PoseFinder, type TrackedPerson } from '../finder.js';
import { type DecodedPicture, type DecodeOptions, decode } from './ffmpeg.js';
import { sharedNetworks } from './threads.js';

/** A picture's people, of whom there may be none. Their points are in the video's own pixels. */
export interface PoseFrame {
  /** Counts the pictures that were examined, from 0. */
  number: number;
  seconds: number;
  /** Of the video, upright. */
  width: number;
  height: number;
  people: TrackedPerson[];
}

export interface PoseOptions extends Omit<DecodeOptions, 'realTime'> {
  /** The most people to follow, from 1 to 4. */
  people?: number;
}

/** The decimals of x, y, z and visibility, so that a table holds exactly what a stream gets. */
const DECIMALS = [2, 2, 2, 3];

export async function* findPoses(
  pictures: AsyncIterable<DecodedPicture>,
  options: PoseOptions,
): AsyncGenerator<PoseFrame & { duration?: number }> {
  const finder = new PoseFinder(sharedNetworks(), options);
  let number = 0;
  for await (const { picture, seconds, scale, duration } of pictures) {
    const scaled = (value: number, at: number) => Number((at < 3 ? scale * value : value).toFixed(DECIMALS[at]));
    const found = await finder.find(picture, seconds);
    const people = found.map(({ track, points }) => ({ track, points: points.map((point) => point.map(scaled)) }));
    const [width, height] = [picture.width, picture.height].map((pixels) => Math.round(scale * pixels));
    yield { number: number++, seconds, width, height, people, duration };
  }
}

/** Every frame of a file, as fast as they can be found. */
export function fileFrames(path: string, options: PoseOptions = {}): ReturnType<typeof findPoses> {
  return findPoses(decode(path, options), options);
}
