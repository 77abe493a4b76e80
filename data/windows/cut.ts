/**
 * A data set of recordings, seen as a data set of windows. A window has the label of its middle frame, and the splits
 * are those of its recording:
 *
 *     labels    . . . . . . f f f f . . . .
 *     windows   [ . . . ^ . . . ]              background
 *                     [ . . . ^ . . . ]        f
 *
 * Where one label covers a whole clip, the event can first be found within it; see moment.ts.
 */
import { createHash } from 'node:crypto';
import { range, sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { Clip, ClipInfo, Dataset, Split } from '../dataset.js';
import { classKey, listNames } from '../labels/labels.js';
import { holdOutRecordings, isStated, madeHere, selectSplit, withSubjectSplit } from '../splits/split.js';
import { frameClasses, isOneEvent, type LabelRun, labelRuns, usualLengths } from './frame-labels.js';
import { filledClip, showsEnough } from './frames.js';
import { momentOf, sightOf } from './moment.js';
import { rowStretches, type Stretch, tickStretches, timesOf } from './retime.js';
import { ASSUMED_FPS, chooseWindowing, tickSeconds, type Windowing } from './schema.js';

/** Up to this many, a window starts at every frame. */
const MOST_WINDOWS = 100_000;

export interface CutOptions extends Pick<Windowing, 'frames' | 'seconds' | 'fps' | 'padded' | 'moment' | 'threshold'> {
  hop?: number;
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
  stretch: Stretch;
  /** Within the stretch, or before it if the window is padded. */
  start: number;
  frames: number;
  label: string;
}

/** A labelled recording. One that has a `moment` is an event only there. */
interface Labelled {
  index: number;
  runs: LabelRun[];
  stretches: Stretch[];
  moment?: { stretch: Stretch; frame: number };
}

export function cutWindows(dataset: Dataset, options: CutOptions, observer: Observer = {}): WindowDataset {
  const { seconds, fps, padded, moment, threshold } = options;
  const { frames, hop } = chooseWindowing(undefined, { window: options.frames, hop: options.hop });
  const runs = dataset.clips.map((_, index) => labelRuns(dataset, index));
  const allRuns = runs.flatMap((own) => own ?? []);
  if (!allRuns.some(({ label }) => label !== '')) {
    throw new InputError(
      `${dataset.source}: no frame has a label; give --labels a table with the columns recording,label,start,end`,
    );
  }
  const { classNames, background } = frameClasses(dataset.source, allRuns, options, observer);
  const labels = new Map(classNames.map((name, label) => [classKey(name), label]));
  const whole = runs.flatMap((own, index): Labelled[] =>
    own ? [{ index, runs: own, stretches: stretchesOf(dataset, index, own, options) }] : [],
  );
  const labelled = moment ? withMoments(dataset, whole, { moment, frames, background }, observer) : whole;
  const stretches = whole.flatMap((recording) => recording.stretches);
  const length = sum(stretches.map(({ sources }) => sources.length));
  // Only a few windows show a moment, so none of them is passed over.
  const stride = moment ? 1 : Math.ceil(length / MOST_WINDOWS);
  const places = labelled.flatMap((recording) => placesIn(recording, options, stride));
  if (places.length === 0) throw new InputError(`${dataset.source}: no window of ${frames} frames shows a body`);
  const clips = places.map((place): ClipInfo => {
    const { id, subject, camera, recording = id } = dataset.clips[place.recording];
    const label = labels.get(classKey(place.label || (background ?? '')));
    const first = place.stretch.sources[0] + place.start;
    return { id: `${id}@${first}`, label, frames: place.frames, subject, camera, recording };
  });
  const splits = recordingSplits(dataset, places, clips);
  const isByRows = !padded && !moment && !stretches.some(({ resampled }) => resampled);
  const fingerprint = createHash('sha256')
    .update(JSON.stringify([dataset.fingerprint, frames, classNames, runs]))
    .update(isByRows ? '' : JSON.stringify([seconds, fps, padded, moment]))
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
    read: (index) => readPlace(places[index], padded),
    timeline: undefined,
    recordings: { ...dataset, splits, fingerprint },
    windowing(split) {
      const training = selectSplit(windows.recordings, split).train.map((index) => runs[index] ?? []);
      const lengths = usualLengths(training, { classNames, background });
      const chosen = Object.entries({ seconds, fps, padded, moment, threshold }).filter(
        ([, value]) => value !== undefined,
      );
      return { frames, hop, background, lengths, ...Object.fromEntries(chosen) };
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
export function windowsOfModel(dataset: Dataset, windowing: Windowing, observer?: Observer): WindowDataset {
  const { background, moment } = windowing;
  const isBackground = ({ label }: LabelRun) => label === '' || classKey(label) === classKey(background ?? '');
  const present = dataset.clips.some((_, index) => labelRuns(dataset, index)?.some(isBackground));
  return cutWindows(dataset, { ...windowing, background: present || moment ? background : null }, observer);
}

function stretchesOf(dataset: Dataset, index: number, runs: LabelRun[], options: CutOptions): Stretch[] {
  const { frames, fps = ASSUMED_FPS } = options;
  const [length, tick] = [runs.at(-1)?.to ?? 0, tickSeconds(options)];
  if (!tick) return rowStretches(dataset, index, length, frames);
  return tickStretches(dataset, index, timesOf(dataset, index, fps).slice(0, length), tick, tick * (frames - 1));
}

/** Of the people in a recording that is one event throughout, only the one who moves most is kept. */
function withMoments(
  { clips, source }: Dataset,
  all: Labelled[],
  { moment: kind, frames, background }: Required<Pick<CutOptions, 'moment' | 'frames' | 'background'>>,
  { onNotice }: Observer,
): Labelled[] {
  const isEvent = ({ runs }: Labelled) => isOneEvent(runs, background);
  const best = new Map<string | number, Labelled & { distance: number }>();
  for (const recording of all.filter(isEvent)) {
    const key = clips[recording.index].recording ?? recording.index;
    for (const stretch of recording.stretches) {
      const found = momentOf(stretch, kind, frames, source);
      if (!found || found.distance <= (best.get(key)?.distance ?? Number.NEGATIVE_INFINITY)) continue;
      best.set(key, { ...recording, moment: { stretch, frame: found.frame }, distance: found.distance });
    }
  }
  if (best.size > 0)
    onNotice?.(`clips with one label, whose event is taken to be at the fastest ${kind}: ${best.size}`);
  return [...all.filter((recording) => !isEvent(recording)), ...best.values()].sort(
    (left, right) => left.index - right.index,
  );
}

/** Unless windows are padded, a stretch that is shorter than a window is one short window. */
function placesIn({ index, runs, stretches, moment }: Labelled, { frames: size, padded }: CutOptions, stride: number) {
  const labels = runs.flatMap(({ label, from, to }) => new Array<string>(to - from).fill(label));
  const places: Place[] = [];
  for (const stretch of moment ? [moment.stretch] : stretches) {
    const { sources, shown } = stretch;
    const within = (frame: number) => Math.max(0, Math.min(sources.length, frame));
    const shownBefore = [0];
    for (const [frame, isShown] of shown.entries()) shownBefore.push(shownBefore[frame] + Number(isShown));
    const [frames, padding] = padded ? [size, size >> 1] : [Math.min(size, sources.length), 0];
    for (let start = 0 - padding; frames > 0 && start + frames <= sources.length + padding; start += stride) {
      if (!showsEnough(shownBefore[within(start + frames)] - shownBefore[within(start)], frames)) continue;
      const sight = moment ? sightOf(moment.frame - start, frames) : 'event';
      const middle = sources[Math.min(sources.length - 1, within(start + (frames >> 1)))];
      if (sight === 'unclear') continue;
      places.push({ recording: index, stretch, start, frames, label: sight === 'event' ? labels[middle] : '' });
    }
  }
  return places;
}

function readPlace({ stretch, start, frames }: Place, padded: boolean | undefined): Clip {
  if (!padded) return stretch.read(start, frames);
  const [from, to] = [Math.max(0, start), Math.min(stretch.sources.length, start + frames)];
  return filledClip(stretch.read(from, to - from), start - from, frames);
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
