/** Scores a model on the test clips or recordings, and compares its encrypted answers with its clear ones. */
import type { Outcome } from '../client/isolate.js';
import { argMax, maxAbs, maxDifference, range, sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { manifestHeader } from '../common/manifest.js';
import type { Observer } from '../common/progress.js';
import { scoreNotices, scoresOf } from '../common/scores.js';
import type { Dataset } from '../data/dataset.js';
import { labelsFor } from '../data/labels/labels.js';
import { selectSplit, statedSplit } from '../data/splits/split.js';
import { windowsOfModel } from '../data/windows/cut.js';
import { isOneEvent, labelRuns } from '../data/windows/frame-labels.js';
import { chooseWindowing, type Windowing } from '../data/windows/schema.js';
import { type Model, modelFingerprint } from '../model/model.js';
import type { EvaluateManifest } from '../report/evaluation.js';
import { testWindows } from './detect/evaluate-windows.js';
import { alarmNotices, asQuietFootage } from './detect/footage.js';
import { clipInputs, type EncryptionOptions, runClear, runEncrypted } from './predict.js';
import type { EncryptedFindings, Tested } from './tested.js';

export type { EvaluateManifest };

export interface EvaluateOptions extends Observer {
  model: Model;
  /** For a model of windows, opened with `whole`. */
  dataset: Dataset;
  /** By default the split that the model was trained under, if this is its data, or else the data's first. */
  split?: string;
  /** Score only this many clips or recordings, evenly spread over those that test. */
  limit?: number;
  encrypted?: boolean | EncryptionOptions;
  /** For a model of windows: frames a second, where the recordings have no times. */
  fps?: number;
  /** For a model of windows: the probability from which a window raises an alarm. By default the model's. */
  threshold?: number;
  /** For a model of windows: find the threshold that keeps to this many false alarms an hour. */
  falseAlarms?: number;
}

export async function evaluate(options: EvaluateOptions): Promise<EvaluateManifest> {
  const { model, limit, encrypted, onNotice } = options;
  const window = windowingOf(options);
  const quiet = asQuietFootage(options.dataset, model, options);
  const dataset = window ? windowsOfModel(quiet ?? options.dataset, window).recordings : options.dataset;
  const { split, clips: all } = testClips({ ...options, dataset });
  const count = Math.min(all.length, limit ?? all.length);
  const clips = range(count).map((at) => all[Math.floor((at * all.length) / count)]);
  const tested = window
    ? await testWindows(model, window, encrypted, { ...options, dataset, clips })
    : await testWholeClips(clips, options);
  if (tested.items.length === 0) throw new InputError(`${dataset.source}: no test window has a label and shows a body`);

  const { clear } = tested;
  const { confusion, ...scores } = scoresOn(tested, clear.outcomes, model.classNames);
  const { alarms } = (tested.encrypted ?? clear).detection ?? {};
  if (count === all.length && !quiet) for (const notice of scoreNotices(scores, window && 'window')) onNotice?.(notice);
  if (alarms) for (const notice of alarmNotices(alarms)) onNotice?.(notice);
  if (window?.moment && clips.some((clip) => isOneEvent(labelRuns(dataset, clip), window.background))) {
    onNotice?.(
      'some clips have one label throughout, though their event is a moment; judge by the alarms, and not by windows or frames',
    );
  }
  const assumedFps = clear.detection?.events.assumedFps;
  if (assumedFps)
    onNotice?.(`the frames have no times, so seconds and hours assume ${assumedFps} a second; give --fps`);
  const { fingerprint, format, synthetic } = dataset;
  return {
    ...manifestHeader('evaluate'),
    config: {
      limit: limit ?? null,
      encryption: encrypted ? JSON.parse(JSON.stringify(encrypted === true ? {} : encrypted)) : null,
    },
    seed: null,
    model: { fingerprint: modelFingerprint(model), architecture: model.architecture },
    data: { fingerprint, format, synthetic, split },
    classNames: model.classNames,
    clips: tested.items.length,
    ...scores,
    confusion,
    largestLogit: maxAbs(clear.outcomes.map((outcome) => ('logits' in outcome ? maxAbs(outcome.logits) : 0))),
    ...clear.detection,
    ...tested.recordings,
    ...(tested.encrypted && { encrypted: encryptedFigures(tested, tested.encrypted, model.classNames) }),
  };
}

/** Undefined for a model of clips. */
function windowingOf({ model, threshold, falseAlarms }: EvaluateOptions): Windowing | undefined {
  const own = model.preprocessing?.window;
  if (falseAlarms !== undefined && !(falseAlarms > 0)) {
    throw new InputError(`--false-alarms: expected a rate above 0, got ${falseAlarms}`);
  }
  if (falseAlarms !== undefined && !own?.background) {
    throw new InputError('--false-alarms needs a model of windows that has a class for when nothing happens');
  }
  const chosen = chooseWindowing(own, { threshold });
  return own && chosen;
}

async function testWholeClips(clips: number[], options: EvaluateOptions): Promise<Tested> {
  const { model, dataset, encrypted } = options;
  const inputs = clipInputs(model, dataset, clips);
  const labels = labelsFor(dataset, model.classNames);
  const items = clips.map((clip) => ({ id: dataset.clips[clip].id, label: labels[clip] ?? 0 }));
  // First, so that a model that cannot be encrypted is refused before any long work.
  const run = encrypted ? await runEncrypted(model, inputs, encrypted, options) : undefined;
  const peakMemoryBytes = 1024 * process.resourceUsage().maxRSS;
  const tested = { items, trials: items.length, clear: { outcomes: await runClear(model, inputs, options) } };
  if (!run) return tested;
  const { outcomes, ...figures } = run;
  return { ...tested, encrypted: { outcomes, figures: { ...figures, peakMemoryBytes } } };
}

/** An item without logits is wrong, and has no place in the matrix. */
function scoresOn({ items, trials }: Tested, outcomes: Outcome[], classNames: string[]) {
  const classes = classNames.length;
  const counts = range(classes).map(() => new Array<number>(classes + 1).fill(0));
  for (const [at, label] of labelsOf(outcomes).entries()) counts[items[at].label][label ?? classes]++;
  return {
    accuracy: sum(counts.map((row, label) => row[label])) / items.length,
    ...scoresOf(counts, classNames, trials),
    confusion: counts.map((row) => row.slice(0, classes)),
  };
}

function encryptedFigures(
  tested: Tested,
  { outcomes, detection, figures }: EncryptedFindings,
  classNames: string[],
): EvaluateManifest['encrypted'] {
  const { items, clear } = tested;
  const { confusion: _, ...scores } = scoresOn(tested, outcomes, classNames);
  const clearLabels = labelsOf(clear.outcomes);
  const agreeing = labelsOf(outcomes).filter((label, at) => label !== undefined && label === clearLabels[at]);
  return {
    ...scores,
    ...detection,
    agreement: agreeing.length / items.length,
    maxLogitError: largestLogitError(outcomes, clear.outcomes),
    overflows: outcomes.flatMap((outcome, at) => ('error' in outcome ? [{ id: items[at].id, ...outcome }] : [])),
    secondsPerClip: figures.seconds.infer / items.length,
    ...figures,
  };
}

/** Over the clips that have logits in both. */
export function largestLogitError(outcomes: Outcome[], references: Outcome[]): number {
  const errors = outcomes.map((outcome, at) => {
    const reference = references[at];
    return 'logits' in outcome && 'logits' in reference ? maxDifference(outcome.logits, reference.logits) : 0;
  });
  return maxAbs(errors);
}

function labelsOf(outcomes: Outcome[]): (number | undefined)[] {
  return outcomes.map((outcome) => ('logits' in outcome ? argMax(outcome.logits) : undefined));
}

/** The labelled test clips. Data that has no split of its own, and that the model did not train on, is all test. */
function testClips({ model, dataset, split: wanted, onNotice }: EvaluateOptions): { split: string; clips: number[] } {
  const trainedOn = model.training?.data === dataset.fingerprint ? model.training.split : undefined;
  const { name, test, train } = selectSplit(dataset, wanted ?? trainedOn ?? statedSplit(dataset) ?? 'all');
  if (name === 'all' && trainedOn !== undefined)
    onNotice?.('these clips include the ones that the model was trained on');
  if (name !== 'all' && trainedOn !== undefined && name !== trainedOn) {
    onNotice?.(`the model was trained under the split "${trainedOn}", so it may have seen test clips of "${name}"`);
  }
  const isLabelled = (clip: number) =>
    (model.preprocessing?.window ? labelRuns(dataset, clip) : dataset.clips[clip].label) !== undefined;
  const clips = (name === 'all' ? train : test).filter(isLabelled);
  if (clips.length > 0) return { split: name, clips };
  throw new InputError(
    range(dataset.clips.length).some(isLabelled)
      ? `${dataset.source}: the split "${name}" has no labelled test clip; choose another with --split, or score every clip with --split all`
      : `${dataset.source}: no clip has a label; give a file of labels with --labels, or use "cryptogcn predict"`,
  );
}
