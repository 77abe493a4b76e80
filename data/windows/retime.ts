/** A data set's recordings on the ticks of a clock, as detection will see them. */
import { range, sum } from '../../common/arrays.js';
import type { Clip, Dataset } from '../dataset.js';
import { type Mark, Resampler } from './clock.js';
import { showsBody, sliceFrames } from './frames.js';

/** A recording's frames or ticks between two gaps. */
export interface Stretch {
  /** For each, the recording's frame that is nearest. */
  sources: number[];
  /** For each, a clip of one frame, or none where nobody is seen. */
  bodies: Clip[][];
}

/** The time of each frame: the file's own, or else by its number. */
export function timesOf(dataset: Dataset, index: number, fps: number): number[] {
  const { numbers = range(dataset.clips[index].frames), seconds } = dataset.timeline?.(index) ?? {};
  return seconds ?? numbers.map((number) => number / fps);
}

/** The mean of the steps that are near the median, as times are often rounded. Undefined where time stands still. */
export function usualStep(values: readonly number[]): number | undefined {
  const steps = values
    .slice(1)
    .map((value, at) => value - values[at])
    .filter((step) => step > 0);
  const median = steps.toSorted((left, right) => left - right)[steps.length >> 1];
  const usual = steps.filter((step) => step < 1.75 * median && step > median / 1.75);
  return usual.length > 0 ? sum(usual) / usual.length : undefined;
}

/** `times` has an entry for each frame that is to be used. */
export function retime(clip: Clip, times: readonly number[], tick: number, span: number): Stretch[] {
  const resampler = new Resampler(tick, span);
  const stretches: Stretch[] = [];
  for (const [number, seconds] of times.entries()) {
    const mark: Mark = { number };
    const bodies = showsBody(clip, number) ? [sliceFrames(clip, number, 1)] : [];
    for (const { mark: nearest, tracks, afterGap } of resampler.push(mark, seconds, new Map([[undefined, bodies]]))) {
      if (afterGap || stretches.length === 0) stretches.push({ sources: [], bodies: [] });
      const stretch = stretches[stretches.length - 1];
      stretch.sources.push(nearest.number);
      stretch.bodies.push(tracks.get(undefined) ?? []);
    }
  }
  return stretches;
}
