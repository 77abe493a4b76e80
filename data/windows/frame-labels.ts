/** The label of each frame of a recording, and which label means that nothing happens. */
import { argMax, range, sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { sortNaturally } from '../../common/text.js';
import type { Dataset } from '../dataset.js';
import { classKey, listNames } from '../labels/labels.js';

const BACKGROUND = 'background';
const MEANS_NOTHING = /^(background|bg|none|null|nothing|other|no[ -]?(action|activity|event|label)|unlabell?ed|-1)$/;
/** These may as well be the first class of a list, so they count only where they are the commonest label. */
const MAY_MEAN_NOTHING = /^(0|false|no|(no|not|non)[ -].+)$/;

/** Frames `from` up to but not including `to`, counted from 0, that share a label. It is empty for no label. */
export interface LabelRun {
  label: string;
  from: number;
  to: number;
}

/** From the frames' own labels, or else the recording's class. Undefined for a recording that has neither. */
export function labelRuns(dataset: Dataset, index: number): LabelRun[] | undefined {
  const { label: own, frames, recordedFrames = frames } = dataset.clips[index];
  const labels = dataset.timeline?.(index).labels;
  if (!labels) return own === undefined ? undefined : [{ label: dataset.classNames[own], from: 0, to: recordedFrames }];
  const runs: LabelRun[] = [];
  labels.forEach((spelt, frame) => {
    // pandas writes whole numbers as "1.0" in a column that has an empty cell.
    const label = spelt.replace(/^(-?\d+)\.0+$/, '$1');
    const last = runs.at(-1);
    if (last && (last.label === label || classKey(last.label) === classKey(label))) last.to++;
    else runs.push({ label, from: frame, to: frame + 1 });
  });
  return runs;
}

/** Whether one label, and not that of the background, covers a whole recording. */
export function isOneEvent(runs: readonly LabelRun[] | undefined, background: string | null): boolean {
  return runs?.length === 1 && ![classKey(background ?? ''), ''].includes(classKey(runs[0].label));
}

export interface FrameClasses {
  classNames: string[];
  background: string | null;
}

/**
 * The classes of some runs, the background first. Frames without a label belong to it. `background` names it, or says that
 * no label is one; by default it is found by its name. Around a `moment` there is always a background.
 */
export function frameClasses(
  source: string,
  runs: readonly LabelRun[],
  { background: given, moment }: { background?: string | null; moment?: string },
  { onNotice }: Observer,
): FrameClasses {
  const found = new Map<string, { name: string; frames: number }>();
  for (const { label, from, to } of runs) {
    const entry = found.get(classKey(label)) ?? { name: label.normalize('NFC'), frames: 0 };
    found.set(classKey(label), entry);
    entry.frames += to - from;
  }
  const unlabelled = found.delete('');
  const entries = sortNaturally([...found.values()], ({ name }) => name);
  const names = entries.map(({ name }) => name);
  let named = given ? found.get(classKey(given))?.name : undefined;
  if (given && !named && !unlabelled && !moment) {
    throw new InputError(`${source}: no frame has the background's label "${given}"; they have ${listNames(names)}`);
  }
  if (given === undefined) {
    const commonest = names.at(argMax(entries.map(({ frames }) => frames))) ?? '';
    named = names.find((name) => MEANS_NOTHING.test(classKey(name)));
    if (!unlabelled && MAY_MEAN_NOTHING.test(classKey(commonest))) named ??= commonest;
    if (moment) named ??= names.find((name) => /^((no|not|non)[ -].+|normal|adl)$/.test(classKey(name)));
    if (named) onNotice?.(`the label "${named}" is taken to mean that nothing happens; --background names another`);
  }
  const background = named ?? (unlabelled || moment ? given || (found.get(BACKGROUND)?.name ?? BACKGROUND) : null);
  const events = names.filter((name) => name !== background);
  return { classNames: background === null ? events : [background, ...events], background };
}

/**
 * The median length of each class's events in some recordings. A label that fills its whole recording tells none.
 * Without a background, a class that has most of the frames is what others interrupt, and may resume at any length.
 */
export function usualLengths(recordings: readonly LabelRun[][], { classNames, background }: FrameClasses) {
  const lengthOf = ({ from, to }: LabelRun) => to - from;
  const all = recordings.flatMap((runs) =>
    runs.map((run) => ({ ...run, key: classKey(run.label), alone: runs.length === 1 })),
  );
  const total = sum(all.map(lengthOf));
  return classNames.flatMap((className) => {
    const key = classKey(className);
    const own = all.filter((run) => run.key === key);
    if (background === null && 2 * sum(own.map(lengthOf)) > total) return { className, frames: 0 };
    const lengths = own.flatMap((run) => (run.alone ? [] : lengthOf(run))).sort((left, right) => left - right);
    return className === background || lengths.length === 0 ? [] : { className, frames: lengths[lengths.length >> 1] };
  });
}

/** What to tell a user who trains on whole clips whose labels change along them. */
export function windowAdvice(dataset: Dataset): string | undefined {
  const changing = range(dataset.clips.length).find((index) => (labelRuns(dataset, index)?.length ?? 0) > 1);
  if (changing === undefined) return undefined;
  return `the label changes along ${dataset.clips[changing].id}, which a model of whole clips cannot learn; train with --window 16`;
}
