/**
 * A recipe that trains on its validation clips too, or that leaves mirroring open, starts with a trial: a shorter run
 * without those clips. The trial's model gives the validation score, and says whether a mirror keeps the classes.
 */
import { sum } from '../common/arrays.js';
import type { Model } from '../model/model.js';
import { thinned } from './batches.js';
import type { Recipe } from './config.js';
import type { Examples } from './examples.js';
import { score } from './score.js';

/** Of the recipe's epochs. */
const EPOCH_SHARE = 1 / 3;
const MOST_CLIPS = 1000;

/** The share of its right answers that a model must keep in a mirror: over all clips, and in every class. */
const KEPT_IN_ALL = 0.8;
const KEPT_IN_CLASS = 0.3;
/** Fewer right answers than this say nothing about a class. */
const FEWEST_RIGHT = 3;

export function needsTrial({ validation, augmentation }: Recipe): boolean {
  return validation.refit === true || augmentation.mirror === 'validate';
}

export function trialRecipe(recipe: Recipe): Recipe {
  const { schedule, augmentation } = recipe;
  const { decay } = schedule;
  const shorter = (epochs: number) => Math.ceil(EPOCH_SHARE * epochs);
  return {
    ...recipe,
    augmentation: { ...augmentation, mirror: augmentation.mirror === true },
    schedule: {
      ...schedule,
      epochs: shorter(schedule.epochs),
      decay: decay === 'cosine' ? decay : { ...decay, epochs: decay.epochs.map(shorter) },
    },
    distillation: null,
  };
}

/**
 * Whether a model that never saw a mirrored clip knows the validation clips in a mirror too. Where two classes differ by
 * side, it takes each for the other; where everybody uses the same hand, it fails on the other, and a mirror is no help.
 */
export async function mirrorKeepsClasses(model: Model, { dataset, validation }: Examples): Promise<boolean> {
  const { preprocessing } = model;
  if (!preprocessing) return false;
  const clips = thinned(validation, MOST_CLIPS);
  const rightByClass = async (mirror: boolean) => {
    const viewed = { ...model, preprocessing: { ...preprocessing, views: [{ mirror }] } };
    const { confusion = [] } = await score(viewed, dataset, clips);
    return confusion.map((row, label) => row[label]);
  };
  const [plain, mirrored] = [await rightByClass(false), await rightByClass(true)];
  const present = new Set(clips.map(({ label }) => label)).size;
  const telling = plain.filter((right) => right >= FEWEST_RIGHT).length;
  return (
    2 * telling > present &&
    sum(mirrored) >= KEPT_IN_ALL * sum(plain) &&
    plain.every((right, label) => right < FEWEST_RIGHT || mirrored[label] >= KEPT_IN_CLASS * right)
  );
}
