/** Settles how long the windows of a training run are, from what was asked for and from the recordings' own times. */
import { range } from '../../common/arrays.js';
import type { Observer } from '../../common/progress.js';
import type { Dataset } from '../dataset.js';
import { median, usualStep } from './retime.js';
import { ASSUMED_FPS, type Windowing } from './schema.js';

type Timing = Pick<Windowing, 'seconds' | 'fps'>;

const rounded = (value: number) => Number(value.toPrecision(6));

/** Without `seconds`, a window spans `frames` rows at the recordings' usual rate, if that is known. */
export function timingOf(dataset: Dataset, asked: Timing & { frames: number }, { onNotice }: Observer): Timing {
  const timelines = dataset.clips.map((_, index) => dataset.timeline?.(index) ?? {});
  const rates = timelines.flatMap(({ seconds, numbers = range(seconds?.length ?? 2) }) => {
    const numberStep = usualStep(numbers) ?? 1;
    const step = seconds ? usualStep(seconds) : asked.fps && numberStep / asked.fps;
    return step ? { step, fps: numberStep / step } : [];
  });
  const [step, own] = [median(rates.map((rate) => rate.step)), median(rates.map((rate) => rate.fps))];
  const seconds = asked.seconds ?? (step && rounded(step * (asked.frames - 1)));
  if (!seconds) {
    onNotice?.(
      'the frames have no times, so windows are counted in rows and the model serves only this frame rate; give --fps',
    );
    return {};
  }
  const fps = asked.fps ?? rounded(own ?? ASSUMED_FPS);
  const untimed = timelines.filter((timeline) => !timeline.seconds).length;
  if (untimed > 0 && asked.fps === undefined) {
    onNotice?.(
      `recordings without times are taken to have ${fps} frames a second: ${untimed}. --fps gives another rate`,
    );
  }
  return { seconds, fps };
}
