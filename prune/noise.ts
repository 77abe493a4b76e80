/**
 * How much accuracy a candidate may really lose. A hundred validation clips measure a difference only to two or three
 * points, and the best-looking of several candidates is likely to be a lucky one. So each clip is also judged under
 * the recipe's augmentation, which stands in for other cameras and people, and the loss is given a margin.
 * The training clips are judged in the same way: a model that has lost the capacity to fit them can still suit the few
 * people of validation, and fail on a new camera.
 */
import { setImmediate } from 'node:timers/promises';
import { argMax, chunks, range, sum } from '../common/arrays.js';
import type { Model } from '../model/model.js';
import { readBatch, thinned } from '../train/batches.js';
import type { Recipe } from '../train/config.js';
import { type Examples, judgingClips } from '../train/examples.js';
import { independentClips, predictLogits } from '../train/score.js';

const MOST_CLIPS = 1000;
const MOST_DRAWS = 16;
/** Clips times draws. */
const MOST_INPUTS = 2000;
const BATCH_SIZE = 32;
/** In standard errors. */
const MARGIN = 1;

export interface Marks {
  /** For each clip, the share of its draws that got the right class. */
  shares: number[];
  /** How many independent clips they are worth. */
  trials: number;
}

/** All models with the same preprocessing see the same draws. */
export async function marksOf(model: Model, examples: Examples, { augmentation, seed }: Recipe): Promise<Marks> {
  const { dataset } = examples;
  const clips = thinned(judgingClips(examples), MOST_CLIPS);
  const draws = Math.min(MOST_DRAWS, Math.floor(MOST_INPUTS / clips.length));
  const shares: number[] = [];
  for (const group of chunks(clips, BATCH_SIZE)) {
    const right = range(draws).map((draw) => {
      const { inputs, labels } = readBatch(model, dataset, group, { augmentation, seeds: [seed, draw] });
      return predictLogits(model, inputs).logits.map((row, clip) => Number(argMax(row) === labels[clip]));
    });
    shares.push(...group.map((_, clip) => sum(right.map((own) => own[clip])) / draws));
    await setImmediate();
  }
  return { shares, trials: independentClips(model, dataset, clips) };
}

/** The standard error of an accuracy on the validation clips. */
export function accuracyNoise(model: Model, examples: Examples, accuracy: number): number {
  const trials = independentClips(model, examples.dataset, judgingClips(examples));
  return Math.sqrt((accuracy * (1 - accuracy)) / trials);
}

/** The points that `after` loses against `before`, clip by clip, plus the margin. */
export function possibleLoss(before: Marks, after: Marks): number {
  const losses = before.shares.map((share, clip) => share - after.shares[clip]);
  const mean = sum(losses) / losses.length;
  const variance = sum(losses.map((loss) => (loss - mean) ** 2)) / Math.max(1, losses.length - 1);
  return Number(Math.min(100, 100 * (mean + MARGIN * Math.sqrt(variance / before.trials))).toFixed(2));
}
