/** Frames for a model from a camera, a URL, or a video that is played in real time. */
import type { Frame } from '../../client/stream-frames.js';
import { inShares, videoUnitsOf } from '../../data/prepare/picture-units.js';
import type { InputSpec } from '../../data/prepare/preprocess.js';
import type { ReadOptions } from '../../data/readers/options.js';
import type { PoseFrame } from '../../pose/node/frames.js';
import { type LiveOptions, liveFrames } from '../../pose/node/live.js';

/** It ends, fails and leaves pictures out as `liveFrames` does. */
export async function* videoFrames(
  source: string,
  input: InputSpec,
  options: LiveOptions & Pick<ReadOptions, 'videoUnits'> = {},
): AsyncGenerator<Frame> {
  for await (const frame of liveFrames(source, options)) yield frameFor(input, frame, options.videoUnits);
}

function frameFor(input: InputSpec, frame: PoseFrame, units = videoUnitsOf(input)): Frame {
  const isFlat = (input.preprocessing?.coordinates ?? input.channels) === 2;
  const people = frame.people.map(({ points, track }) => {
    const scaled = units === 'shares' ? inShares(points, frame) : points;
    return {
      points:
        isFlat && input.joints === points.length ? scaled.map(([x, y, , visibility]) => [x, y, visibility]) : scaled,
      // A model of several persons sees them together.
      track: input.persons > 1 ? undefined : track,
    };
  });
  return { number: frame.number, seconds: frame.seconds, people };
}
