/**
 * A data set of recordings, seen as a data set of windows. A window has the label of its middle frame, and the splits
 * are those of its recording:
 *
 *     labels    . . . . . . f f f f . . . .
 *     windows   [ . . . ^ . . . ]              background
 *                     [ . . . ^ . . . ]        f
 */
import { createHash } from 'node:crypto';
import { range, sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { Clip, ClipInfo, Dataset, Split } from '../dataset.js';
import { classKey, listNames } from '../labels/labels.js';
import { holdOutRecordings, isStated, madeHere, selectSplit, withSubjectSplit } from '../splits/split.js';
import { frameClasses, type LabelRun, labelRuns, usualLengths } from './frame-labels.js';
import { GapWatch, showsBody, showsEnough, sliceFrames } from './frames.js';
import { chooseWindowing, type Windowing } from './schema.js';

/** Up to this many, a window starts at every frame. */
const MOST_WINDOWS = 100_000;

/** Windows are read in any order, so a recording that is longer than this stays in memory. */
const KEPT_FRAMES = 256;

export interface CutOptions {
  frames: number;
  /** The label that is no event. Null or empty says that every label is one. By default it is found by its name. */
  background?: string | null;
}

export interface WindowDataset extends Dataset {
  /** The recordings that the windows come from, under the same splits and fingerprint. */
  recordings: Dataset;
  /** What a model must remember that is trained on these windows, under that split. */
  windowing(split?: string): Windowing;
}

interface Place {
  recording: number;
  start: number;
  frames: number;
  label: string;
}

export function cutWindows(dataset: Dataset, options: CutOptions, observer: Observer = {}): WindowDataset {
  const { frames, hop } = chooseWindowing(undefined, { window: options.frames });
  const runs = dataset.clips.map((_, index) => labelRuns(dataset, index));
  const allRuns = runs.flatMap((own) => own ?? []);
  if (!allRuns.some(({ label }) => label !== '')) {
    throw new InputError(
      `${dataset.source}: no frame has a label; give --labels a table with the columns recording,label,start,end`,
    );
  }
  const { classNames, background } = frameClasses(dataset.source, allRuns, options.background, observer);
  const labels = new Map(classNames.map((name, label) => [classKey(name), label]));
  const read = recordingReader(dataset);
  const stride = Math.ceil(sum(allRuns.map(({ from, to }) => to - from)) / MOST_WINDOWS);
  const places = runs.flatMap((own, index) => (own ? placesIn(dataset, index, read(index), own, frames, stride) : []));
  if (places.length === 0) throw new InputError(`${dataset.source}: no window of ${frames} frames shows a body`);
  const clips = places.map((place): ClipInfo => {
    const { id, subject, camera, recording = id } = dataset.clips[place.recording];
    const label = labels.get(classKey(place.label || (background ?? '')));
    return { id: `${id}@${place.start}`, label, frames: place.frames, subject, camera, recording };
  });
  const splits = recordingSplits(dataset, places, clips);
  const fingerprint = createHash('sha256')
    .update(JSON.stringify([dataset.fingerprint, frames, classNames, runs]))
    .digest('hex');
  const windows: WindowDataset = {
    ...dataset,
    clips,
    classNames,
    numberedClasses: false,
    splits: mapSplits(splits, (recordings, side) => {
      const members = new Set(recordings);
      const own = range(places.length).filter((index) => members.has(places[index].recording));
      // Neighbouring windows say almost the same, so only as many test as detection would look at.
      return side === 'test' ? own.filter((_, at) => at % Math.ceil(hop / stride) === 0) : own;
    }),
    fingerprint,
    read: (index) => sliceFrames(read(places[index].recording), places[index].start, places[index].frames),
    timeline: undefined,
    recordings: { ...dataset, splits, fingerprint },
    windowing(split) {
      const training = selectSplit(windows.recordings, split).train.map((index) => runs[index] ?? []);
      return { frames, hop, background, lengths: usualLengths(training, { classNames, background }) };
    },
  };
  for (const notice of noticesOn(windows, frames, runs)) observer.onNotice?.(notice);
  return windows;
}

/** The data as a model was trained on it: in its windows, if it has any. */
export function windowsFor(dataset: Dataset, windowing: Windowing | undefined): Dataset {
  return windowing ? windowsOfModel(dataset, windowing) : dataset;
}

/** Other recordings than the model's own may lack its background. */
export function windowsOfModel(dataset: Dataset, { frames, background }: Windowing): WindowDataset {
  const isBackground = ({ label }: LabelRun) => label === '' || classKey(label) === classKey(background ?? '');
  const present = dataset.clips.some((_, index) => labelRuns(dataset, index)?.some(isBackground));
  return cutWindows(dataset, { frames, background: present ? background : null });
}

function recordingReader(dataset: Dataset): (index: number) => Clip {
  const kept = new Map<number, Clip>();
  return (index) => {
    const clip = kept.get(index) ?? dataset.read(index);
    if (clip.frames > KEPT_FRAMES) kept.set(index, clip);
    return clip;
  };
}

/** A stretch between gaps that is shorter than a window is one short window. */
function placesIn(dataset: Dataset, recording: number, clip: Clip, runs: LabelRun[], size: number, stride: number) {
  const labels = runs.flatMap(({ label, from, to }) => new Array<string>(to - from).fill(label));
  const numbers = dataset.timeline?.(recording).numbers;
  const gaps = new GapWatch(size);
  const breaks = range(labels.length).filter((frame) => gaps.breaksAt(numbers?.[frame] ?? frame));
  const shownBefore = [0];
  for (const frame of labels.keys()) shownBefore.push(shownBefore[frame] + Number(showsBody(clip, frame)));
  const places: Place[] = [];
  for (const [at, from] of [0, ...breaks].entries()) {
    const to = breaks[at] ?? labels.length;
    const frames = Math.min(size, to - from);
    for (let start = from; frames > 0 && start + frames <= to; start += stride) {
      if (!showsEnough(shownBefore[start + frames] - shownBefore[start], frames)) continue;
      places.push({ recording, start, frames, label: labels[start + (frames >> 1)] });
    }
  }
  return places;
}

/** The files' own splits, then those that are made here, which must weigh the classes of the windows. */
function recordingSplits(dataset: Dataset, places: readonly Place[], clips: ClipInfo[]): Dataset['splits'] {
  const stated = Object.fromEntries(Object.entries(dataset.splits).filter(([, split]) => isStated(split)));
  const all = { ...withSubjectSplit(stated, clips), 'hold-out': madeHere(holdOutRecordings({ clips })) };
  const made = Object.fromEntries(Object.entries(all).filter(([, split]) => !isStated(split)));
  return { ...stated, ...mapSplits(made, (windows) => [...new Set(windows.map((index) => places[index].recording))]) };
}

function mapSplits(splits: Dataset['splits'], map: (indices: number[], side: keyof Split) => number[]) {
  return Object.fromEntries(
    Object.entries(splits).map(([name, split]) => [
      name,
      { ...split, train: map(split.train, 'train'), test: map(split.test, 'test') },
    ]),
  );
}

function* noticesOn(windows: WindowDataset, frames: number, runs: (LabelRun[] | undefined)[]): Generator<string> {
  const unlabelled = runs.filter((own) => !own).length;
  if (unlabelled > 0) yield `recordings without a label are left out: ${unlabelled}`;
  const short = windows.clips.filter((clip) => clip.frames < frames).length;
  if (2 * short > windows.clips.length) yield `most recordings are shorter than ${frames} frames; lower --window`;
  const seen = new Set(windows.clips.map(({ label }) => label));
  const unseen = windows.classNames.filter((_, label) => !seen.has(label));
  if (unseen.length > 0) {
    yield `no window has ${listNames(unseen)} in its middle, so that is not learnt; lower --window, or record more around it`;
  }
  if (Object.values(windows.splits).every(({ test }) => test.length === 0)) {
    yield 'no recording can be spared for a test, and none is ever divided; record each class a second time, in another take';
  }
}
