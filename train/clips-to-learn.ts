/** What a run learns from: the data's clips or windows of them, with the joints that the config asks for. */
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import type { Dataset } from '../data/dataset.js';
import { classKey, listNames } from '../data/labels/labels.js';
import { withChosenJoints } from '../data/prepare/fit-preprocessing.js';
import { cutWindows, windowsOfModel } from '../data/windows/cut.js';
import { windowAdvice } from '../data/windows/frame-labels.js';
import type { MomentKind, Windowing } from '../data/windows/schema.js';
import { timingOf } from '../data/windows/timing.js';
import type { Model } from '../model/model.js';
import type { TrainConfig } from './config.js';

/** For a window that is given only in seconds. */
const DEFAULT_FRAMES = 16;

/** Each takes the place of the config's `windows`, or of what the model to fine-tune was trained with. */
export interface WindowOptions {
  /** Train on windows of this many frames, cut from whole recordings. */
  window?: number;
  /** The time that a window spans. By default that of its frames at the recordings' usual rate, if they have times. */
  windowSeconds?: number;
  /** Frame numbers in a second, for recordings that have no times. */
  fps?: number;
  /** How to find the event within a clip that has one label. Without it, the label holds throughout. */
  moment?: MomentKind;
  /** The label of the frames that show no event; empty if there is none. By default it is found by its name. */
  background?: string;
}

type Options = WindowOptions & Observer & { dataset: Dataset; init?: Model; split?: string };

export function clipsToLearn(
  options: Options,
  config: TrainConfig,
  byRows: boolean,
): { dataset: Dataset; window?: Windowing } {
  const { init, windowSeconds, background } = options;
  const dataset = init ? options.dataset : withChosenJoints(options.dataset, config.preprocessing);
  const known = init?.preprocessing?.window;
  if (known && [options.window, windowSeconds, options.moment, background].every((given) => given === undefined)) {
    if (known.seconds) timingOf(dataset, { ...known, fps: options.fps }, options);
    const window = { ...known, ...(known.seconds && options.fps && { fps: options.fps }) };
    return { dataset: windowsOfModel(dataset, window), window };
  }
  const usual = known ?? config.windows;
  const frames = options.window ?? usual?.frames ?? (windowSeconds === undefined ? undefined : DEFAULT_FRAMES);
  if (frames === undefined) return wholeClips(dataset, options);
  const kept = usual?.frames === frames ? usual : undefined;
  const asked = { frames, seconds: windowSeconds ?? kept?.seconds, fps: options.fps ?? config.windows?.fps };
  const moment = options.moment ?? usual?.moment;
  const windows = cutWindows(
    dataset,
    {
      frames,
      hop: kept?.hop,
      ...(!byRows && timingOf(dataset, asked, options)),
      moment,
      padded: moment && true,
      threshold: usual?.threshold,
      background,
    },
    options,
  );
  return { dataset: windows, window: windows.windowing(options.split) };
}

function wholeClips(dataset: Dataset, { background, moment, fps, onNotice }: Options): { dataset: Dataset } {
  const stray = Object.entries({ background, moment, fps }).find(([, given]) => given !== undefined);
  if (stray) throw new InputError(`--${stray[0]} applies only with --window`);
  const advice = windowAdvice(dataset);
  if (advice && dataset.clips.every(({ label }) => label === undefined)) {
    throw new InputError(`${dataset.source}: ${advice}`);
  }
  if (advice) onNotice?.(advice);
  return { dataset };
}

/** Fine-tuning makes a model forget the classes that it is not shown. On one class alone, it learns to say nothing else. */
export function checkRemembered(init: Model, { clips, classNames, source }: Dataset, { onNotice }: Observer): void {
  const shown = [...new Set(clips.flatMap(({ label }) => (label === undefined ? [] : classNames[label])))];
  const absent = init.classNames.filter((name) => !shown.some((own) => classKey(own) === classKey(name)));
  if (shown.length === 1 && absent.length > 0) {
    throw new InputError(
      `${source}: shows only ${listNames(shown)}, so the model would forget ${listNames(absent)}. Add clips of that` +
        (init.preprocessing?.window
          ? '; or, for fewer false alarms, let "evaluate --false-alarms 1" find a threshold on this footage'
          : ''),
    );
  }
  const isSubset = absent.length + shown.length === init.classNames.length;
  if (isSubset && absent.length > 0)
    onNotice?.(`no clip shows ${listNames(absent)}, which the model will forget; add clips of that to keep it`);
}
