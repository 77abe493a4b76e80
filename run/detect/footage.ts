/** Recordings without labels, scored as footage in which nothing happens: every alarm in it is a false one. */
import { range } from '../../common/arrays.js';
import type { Observer } from '../../common/progress.js';
import { formatSeconds } from '../../common/units.js';
import type { Dataset } from '../../data/dataset.js';
import { classKey, listNames } from '../../data/labels/labels.js';
import type { Model } from '../../model/model.js';
import type { AlarmScores } from '../../report/event-scores.js';

/**
 * Undefined where some recording has a label, or where the model has no class for nothing. The names of files and folders
 * are labels only if one of them is a class of the model.
 */
export function asQuietFootage(
  dataset: Dataset,
  { classNames, preprocessing }: Model,
  { onNotice }: Observer,
): Dataset | undefined {
  const background = preprocessing?.window?.background;
  const isLabelled = (index: number) => {
    const { labels = [], intervals = [] } = dataset.timeline?.(index) ?? {};
    return labels.some(Boolean) || intervals.length > 0;
  };
  const isClass = (name: string) => classNames.some((own) => classKey(own) === classKey(name));
  if (!background || dataset.classNames.some(isClass) || range(dataset.clips.length).some(isLabelled)) return undefined;
  const names = dataset.classNames.length > 0 ? ` of the model's classes, only ${listNames(dataset.classNames)}` : '';
  onNotice?.(
    `${dataset.source}: has no labels${names}, so nothing is taken to happen in it, and every alarm counts as false; if something does, give --labels`,
  );
  return {
    ...dataset,
    timeline(index) {
      const { frames, recordedFrames = frames } = dataset.clips[index];
      return { ...dataset.timeline?.(index), labels: new Array<string>(recordedFrames).fill(background) };
    },
  };
}

export function* alarmNotices({ wanted, hours, events }: AlarmScores): Generator<string> {
  if (!wanted) return;
  const rate = `${wanted.falseAlarmsPerHour} false alarms an hour`;
  if (wanted.threshold === null)
    yield `no threshold keeps to ${rate}; fine-tune the model on this room with "train --init"`;
  if (hours < wanted.hoursNeeded) {
    const [given, needed] = [hours, wanted.hoursNeeded].map((length) => formatSeconds(3600 * length));
    yield `${given} of footage is too short to tell a rate of ${rate}, so the threshold may be too low; that takes ${needed}`;
  }
  if (events === 0) yield 'this footage shows no event, so it cannot tell how many a higher threshold would miss';
}
