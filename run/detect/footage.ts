/** Recordings without labels, scored as footage in which nothing happens: every alarm in it is a false one. */
import { range } from '../../common/arrays.js';
import type { Observer } from '../../common/progress.js';
import { formatSeconds } from '../../common/units.js';
import type { Dataset } from '../../data/dataset.js';
import { labelRuns } from '../../data/windows/frame-labels.js';
import type { Windowing } from '../../data/windows/schema.js';
import type { AlarmScores } from '../../report/event-scores.js';

/** Undefined where some recording has a label, or where the model has no class for nothing. */
export function asQuietFootage(
  dataset: Dataset,
  { background }: Windowing,
  { onNotice }: Observer,
): Dataset | undefined {
  const isLabelled = (index: number) => labelRuns(dataset, index)?.some(({ label }) => label !== '');
  if (background === null || range(dataset.clips.length).some(isLabelled)) return undefined;
  onNotice?.(
    `${dataset.source}: has no labels, so nothing is taken to happen in it, and every alarm counts as false; if something does, give --labels`,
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
