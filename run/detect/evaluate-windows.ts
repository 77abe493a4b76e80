/** Runs a model of windows along the test recordings, as `detect` does, and holds its answers against their labels. */
import type { Outcome } from '../../client/isolate.js';
import { firstFrom } from '../../common/arrays.js';
import type { Windowing } from '../../data/windows/schema.js';
import type { Model } from '../../model/model.js';
import type { Bar, RecordingTimeline } from '../../report/event-scores.js';
import type { EncryptionOptions } from '../predict.js';
import type { Findings, Tested } from '../tested.js';
import { type AlarmOptions, scoreAlarms } from './alarms.js';
import { openLocal } from './local.js';
import { expectedWindows, type Found, type SlideOptions, slideAlong } from './recordings.js';
import { scoreDetection, stretchCount } from './score.js';
import { type Truth, truthOf } from './truth.js';

/** A manifest keeps the timelines of this many recordings, evenly spread. */
const MOST_TIMELINES = 48;

export async function testWindows(
  model: Model,
  window: Windowing,
  encrypted: boolean | EncryptionOptions | undefined,
  options: SlideOptions & Pick<AlarmOptions, 'falseAlarms'>,
): Promise<Tested> {
  const { dataset, clips, fps, falseAlarms } = options;
  const { classNames } = model;
  const truths = truthOf(dataset, clips, model.classNames, window, fps);
  const run = async (how: typeof encrypted, task: string) => {
    const classifier = await openLocal(model, how, expectedWindows(options, window), options);
    try {
      return {
        found: await slideAlong(classifier, { ...options, onNotice: how ? undefined : options.onNotice }, task),
        figures: classifier.run?.(),
      };
    } finally {
      classifier.close();
    }
  };
  // First, so that a model that cannot be encrypted is refused before any long work.
  const hidden = encrypted ? await run(encrypted, 'detecting encrypted') : undefined;
  const peakMemoryBytes = 1024 * process.resourceUsage().maxRSS;
  const clear = await run(false, 'detecting in the clear');

  const windows = clear.found.flatMap(({ answers }, recording) =>
    answers.flatMap(({ start, end, className, error }, at) => {
      const label = middleLabel(truths[recording], start, end);
      const id = `${dataset.clips[clips[recording]].id}@${start}`;
      return label === undefined || (className === null && !error) ? [] : { recording, at, id, label };
    }),
  );
  const answersOf = (found: Found[]): Findings => ({
    outcomes: windows.map(({ recording, at }): Outcome => {
      const { logits, error } = found[recording].answers[at];
      return error === undefined ? { logits } : { error };
    }),
    detection: {
      ...scoreDetection(truths, found, classNames, window.background, window.fps),
      ...(window.background !== null && {
        alarms: scoreAlarms(truths, found, { classNames, windowing: window, falseAlarms }),
      }),
    },
  });
  const timelines = (hidden ?? clear).found.map(({ events }, at): RecordingTimeline => {
    const { numbers, events: truth } = truths[at];
    const detected = events.map(({ className, start, end }): Bar => ({ className, start, end }));
    return { id: dataset.clips[clips[at]].id, start: numbers[0] ?? 0, end: numbers.at(-1) ?? 0, truth, detected };
  });
  return {
    items: windows,
    trials: Math.min(windows.length, stretchCount(truths)),
    clear: answersOf(clear.found),
    encrypted: hidden?.figures && { ...answersOf(hidden.found), figures: { ...hidden.figures, peakMemoryBytes } },
    recordings: { window, timelines: timelines.filter((_, at) => at % Math.ceil(clips.length / MOST_TIMELINES) === 0) },
  };
}

function middleLabel({ numbers, labels }: Truth, start: number, end: number): number | undefined {
  return labels[(firstFrom(numbers, start) + firstFrom(numbers, end) + 1) >> 1];
}
