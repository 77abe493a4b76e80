/** A model in evaluation mode on many clips: its logits, accuracy and ranges. */
import { setImmediate } from 'node:timers/promises';
import { argMax, chunks, maxAbs, range, sum } from '../common/arrays.js';
import { scoresOf } from '../common/scores.js';
import type { Dataset } from '../data/dataset.js';
import { activationKinds } from '../model/architecture.js';
import type { Model } from '../model/model.js';
import { readBatch, thinned } from './batches.js';
import type { Example, Examples } from './examples.js';
import type { Score, Trained } from './manifest.js';
import { batchOf, logitRows, runNetwork } from './network.js';
import { parameterTensors } from './parameters.js';
import { withTensors } from './step.js';

const BATCH_SIZE = 16;
/** A window starts at every frame, and so many say as much as all. */
const MOST_VALIDATION_WINDOWS = 4000;

/** One batch of prepared inputs, on the current backend. */
export function predictLogits(model: Model, inputs: readonly Float32Array[]): { logits: number[][]; peaks: number[] } {
  return withTensors(() => {
    const pass = runNetwork(model, parameterTensors(model), batchOf(model.architecture, inputs));
    return { logits: logitRows(pass), peaks: pass.activations.map(({ peak }) => peak) };
  });
}

/** A figure that overflowed, as a number that JSON can hold. */
function finite(value: number): number {
  return Number.isFinite(value) ? value : Number.MAX_VALUE;
}

/** `examples` must not be empty. */
export async function score(model: Model, dataset: Dataset, examples: readonly Example[]): Promise<Score> {
  const { classes } = model.architecture;
  const confusion = range(classes).map(() => new Array<number>(classes).fill(0));
  const ranges = { activations: activationKinds(model.architecture).map(() => 0), logits: 0 };
  let loss = 0;
  for (const group of chunks(examples, BATCH_SIZE)) {
    const { inputs, labels } = readBatch(model, dataset, group);
    const { logits, peaks } = predictLogits(model, inputs);
    ranges.activations = peaks.map((peak, index) => Math.max(finite(peak), ranges.activations[index]));
    logits.forEach((row, clip) => {
      const best = argMax(row);
      confusion[labels[clip]][best]++;
      loss += row[best] - row[labels[clip]] + Math.log(sum(row.map((logit) => Math.exp(logit - row[best]))));
      ranges.logits = Math.max(ranges.logits, finite(maxAbs(row)));
    });
    await setImmediate();
  }
  const clips = examples.length;
  const accuracy = sum(confusion.map((row, label) => row[label])) / clips;
  const scores = scoresOf(confusion, model.classNames, independentClips(model, dataset, examples));
  return { clips, accuracy, ...scores, loss: finite(loss / clips), confusion, ranges };
}

/** Windows overlap, so they count as the windows that would fit side by side into the stretches that they cover. */
export function independentClips({ preprocessing }: Model, dataset: Dataset, examples: readonly Example[]): number {
  const frames = preprocessing?.window?.frames;
  if (frames === undefined) return examples.length;
  // Windows are numbered along their recording, and start at least a frame apart.
  return new Set(examples.map(({ index }) => `${dataset.clips[index].recording} ${Math.floor(index / frames)}`)).size;
}

/** The validation clips that a finished model is scored on. */
export function validationClips({ preprocessing }: Model, { validation }: Examples): Example[] {
  return preprocessing?.window ? thinned(validation, MOST_VALIDATION_WINDOWS) : validation;
}

/**
 * The scores that a manifest gives, with one confusion matrix. Only a finished model is shown the test clips. `validated`
 * takes its place on validation, if it has trained on those clips.
 */
export async function finalScores(
  model: Model,
  examples: Examples,
  validated = model,
): Promise<Pick<Trained, 'validation' | 'test'>> {
  const on = (own: Model, clips: Example[]) => (clips.length > 0 ? score(own, examples.dataset, clips) : null);
  const [validation, test] = [await on(validated, validationClips(model, examples)), await on(model, examples.test)];
  if (test) delete validation?.confusion;
  return { validation, test };
}
