/** Scores a model on the test clips, and compares its encrypted answers with its clear ones. */
import type { Outcome } from '../client/isolate.js';
import { argMax, maxAbs, maxDifference, range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { manifestHeader } from '../common/manifest.js';
import type { Observer } from '../common/progress.js';
import { scoreNotices, scoresOf } from '../common/scores.js';
import type { Dataset } from '../data/dataset.js';
import { labelsFor } from '../data/labels/labels.js';
import { selectSplit, statedSplit } from '../data/splits/split.js';
import { type Model, modelFingerprint } from '../model/model.js';
import type { EvaluateManifest } from '../report/evaluation.js';
import { clipInputs, type EncryptionOptions, runClear, runEncrypted } from './predict.js';

export type { EvaluateManifest };

export interface EvaluateOptions extends Observer {
  model: Model;
  dataset: Dataset;
  /** By default the split that the model was trained under, if this is its data, or else the data's first. */
  split?: string;
  /** Score only this many clips, evenly spread over the test clips. */
  limit?: number;
  encrypted?: boolean | EncryptionOptions;
}

export async function evaluate(options: EvaluateOptions): Promise<EvaluateManifest> {
  const { model, dataset, limit, encrypted } = options;
  const { split, clips: all } = testClips(options);
  const count = Math.min(all.length, limit ?? all.length);
  const clips = range(count).map((at) => all[Math.floor((at * all.length) / count)]);
  const inputs = clipInputs(model, dataset, clips);
  const allLabels = labelsFor(dataset, model.classNames);
  const truth = clips.map((clip) => allLabels[clip]);
  const matching = (left: (number | undefined)[], right: (number | undefined)[]) =>
    left.filter((label, at) => label !== undefined && label === right[at]).length / count;

  // First, so that a model that cannot be encrypted is refused before any long work.
  const run = encrypted ? await runEncrypted(model, inputs, encrypted, options) : undefined;
  const peakMemoryBytes = 1024 * process.resourceUsage().maxRSS;
  const clear = await runClear(model, inputs, options);
  const classes = model.classNames.length;
  const confusionOf = (outcomes: Outcome[]) => {
    const counts = range(classes).map(() => new Array<number>(classes + 1).fill(0));
    for (const [at, label] of labelsOf(outcomes).entries()) counts[truth[at] ?? 0][label ?? classes]++;
    return counts;
  };
  const scores = scoresOf(confusionOf(clear), model.classNames);
  if (count === all.length) for (const notice of scoreNotices(scores)) options.onNotice?.(notice);
  const { fingerprint, format, synthetic } = dataset;
  const manifest: EvaluateManifest = {
    ...manifestHeader('evaluate'),
    config: {
      limit: limit ?? null,
      encryption: encrypted ? JSON.parse(JSON.stringify(encrypted === true ? {} : encrypted)) : null,
    },
    seed: null,
    model: { fingerprint: modelFingerprint(model), architecture: model.architecture },
    data: { fingerprint, format, synthetic, split },
    classNames: model.classNames,
    clips: count,
    accuracy: matching(labelsOf(clear), truth),
    ...scores,
    confusion: confusionOf(clear).map((row) => row.slice(0, classes)),
    largestLogit: maxAbs(clear.map((outcome) => ('logits' in outcome ? maxAbs(outcome.logits) : 0))),
  };
  if (!run) return manifest;
  const { outcomes, ...figures } = run;
  return {
    ...manifest,
    encrypted: {
      accuracy: matching(labelsOf(outcomes), truth),
      ...scoresOf(confusionOf(outcomes), model.classNames),
      agreement: matching(labelsOf(outcomes), labelsOf(clear)),
      maxLogitError: largestLogitError(outcomes, clear),
      overflows: outcomes.flatMap((outcome, at) =>
        'error' in outcome ? [{ id: dataset.clips[clips[at]].id, ...outcome }] : [],
      ),
      secondsPerClip: figures.seconds.infer / count,
      peakMemoryBytes,
      ...figures,
    },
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
  const clips = (name === 'all' ? train : test).filter((clip) => dataset.clips[clip].label !== undefined);
  if (clips.length > 0) return { split: name, clips };
  throw new InputError(
    dataset.clips.some(({ label }) => label !== undefined)
      ? `${dataset.source}: the split "${name}" has no labelled test clip; choose another with --split, or score every clip with --split all`
      : `${dataset.source}: no clip has a label; give a file of labels with --labels, or use "cryptogcn predict"`,
  );
}
