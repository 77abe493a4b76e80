/** A recording as the stretches that windows slide along: its rows between gaps, or its frames on the ticks of a clock. */
import { range, sum } from '../../common/arrays.js';
import type { Clip, Dataset } from '../dataset.js';
import { Resampler } from './clock.js';
import { GapWatch, joinFrames, showsBody, sliceFrames } from './frames.js';

/** Windows are read in any order, so a recording that is longer than this stays in memory. */
const KEPT_FRAMES = 256;

export interface Stretch {
  /** For each of its frames, the nearest of the recording's. */
  sources: number[];
  /** For each, whether it shows somebody. */
  shown: boolean[];
  /** Whether its frames are other than the recording's rows. */
  resampled: boolean;
  read(start: number, frames: number): Clip;
}

/** The time of each frame: the file's own, or else by its number. */
export function timesOf(dataset: Dataset, index: number, fps: number): number[] {
  const { numbers = range(dataset.clips[index].frames), seconds } = dataset.timeline?.(index) ?? {};
  return seconds ?? numbers.map((number) => number / fps);
}

export function median(values: readonly number[]): number | undefined {
  return values.toSorted((left, right) => left - right)[values.length >> 1];
}

/** The mean of the steps that are near the median, as times are often rounded. Undefined where nothing rises. */
export function usualStep(values: readonly number[]): number | undefined {
  const steps = range(values.length - 1).map((at) => values[at + 1] - values[at]);
  const middle = median(steps.filter((step) => step > 0)) ?? 0;
  const usual = steps.filter((step) => step < 1.75 * middle && step > middle / 1.75);
  return usual.length > 0 ? sum(usual) / usual.length : undefined;
}

/** The first `length` rows, broken where windows of `size` rows find a gap. */
export function rowStretches(dataset: Dataset, index: number, length: number, size: number): Stretch[] {
  const numbers = dataset.timeline?.(index).numbers;
  const gaps = new GapWatch(size);
  const breaks = range(length).filter((frame) => gaps.breaksAt(numbers?.[frame] ?? frame));
  const clip = dataset.read(index);
  return [0, ...breaks].map((from, at) => rowsOf(dataset, index, clip, from, (breaks[at] ?? length) - from));
}

function rowsOf(dataset: Dataset, index: number, clip: Clip, from: number, length: number): Stretch {
  const sources = range(length).map((frame) => from + frame);
  const shown = sources.map((frame) => showsBody(clip, frame));
  return { sources, shown, resampled: false, read: reader(dataset, index, clip.frames > KEPT_FRAMES && clip, from) };
}

/** Apart from its caller, so that it does not hold on to a clip that is not kept. */
function reader(dataset: Dataset, index: number, kept: Clip | false, from: number): Stretch['read'] {
  return (start, frames) => sliceFrames(kept || dataset.read(index), from + start, frames);
}

/** `times` has an entry for each frame that is to be used. `tick` and `span` are as for the `Resampler`. */
export function tickStretches(dataset: Dataset, index: number, times: number[], tick: number, span: number): Stretch[] {
  const clip = dataset.read(index);
  const resampler = new Resampler(tick, span);
  const groups: { source: number; bodies: Clip[] }[][] = [];
  const frameAt = (number: number) => new Map([[undefined, [sliceFrames(clip, number, 1)]]]);
  const all = times.flatMap((seconds, number) => resampler.push({ number }, seconds, frameAt(number)));
  for (const { mark, tracks, afterGap } of [...all, ...resampler.end()]) {
    if (afterGap || groups.length === 0) groups.push([]);
    groups[groups.length - 1].push({ source: mark.number, bodies: tracks.get(undefined) ?? [] });
  }
  return groups.flatMap((ticks) => {
    const sources = ticks.map(({ source }) => source);
    if (sources.every((source, at) => source === sources[0] + at)) {
      return rowsOf(dataset, index, clip, sources[0], sources.length);
    }
    const joined = joinFrames(ticks.map(({ bodies }) => bodies));
    const shown = ticks.map(({ bodies }) => bodies.length > 0);
    return joined ? { sources, shown, resampled: true, read: reader(dataset, index, joined, 0) } : [];
  });
}
