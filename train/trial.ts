/**
 * A recipe that trains on its validation clips too, or that leaves mirroring open, starts with a trial: a shorter run
 * without those clips. The trial's model gives the validation score, and says whether a mirror keeps the classes.
 */
import { sum } from '../common/arrays.js';
import type { Model } from '../model/model.js';
import { byClass, thinned } from './batches.js';
import type { Recipe } from './config.js';
import type { Example, Examples } from './examples.js';
import { score } from './score.js';

/** Of the recipe's epochs. */
const EPOCH_SHARE = 1 / 3;
/** Of each class, among the validation clips and among the training clips. */
const MOST_CLIPS = 30;

/** The share of its right answers that a model must keep in a mirror: on validation, and in every class. */
const KEPT_IN_ALL = 0.8;
const KEPT_IN_CLASS = 0.3;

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
 * A class that the trial has not learnt may differ by side, so that rules a mirror out too.
 */
export async function mirrorKeepsClasses(model: Model, { dataset, train, validation }: Examples): Promise<boolean> {
  const { preprocessing } = model;
  if (!preprocessing) return false;
  const rightByClass = async (examples: Example[], mirror: boolean) => {
    const clips = byClass(model, examples).flatMap((members) => thinned(members, MOST_CLIPS));
    const viewed = { ...model, preprocessing: { ...preprocessing, views: [{ mirror }] } };
    const { confusion = [] } = await score(viewed, dataset, clips);
    return confusion.map((row, label) => row[label]);
  };
  if (sum(await rightByClass(validation, true)) < KEPT_IN_ALL * sum(await rightByClass(validation, false)))
    return false;
  // Validation may have too few clips of a class to tell, and the training clips' mirror images are unseen too.
  const [plain, mirrored] = [await rightByClass(train, false), await rightByClass(train, true)];
  return byClass(model, train).every(
    ({ length }, label) =>
      mirrored[label] >= KEPT_IN_CLASS * plain[label] && 2 * plain[label] >= Math.min(length, MOST_CLIPS),
  );
}
