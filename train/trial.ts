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
const MOST_WINDOWS = 200;

/** The share of its right answers that a model must keep in a mirror: on validation, and in every class. */
const KEPT_IN_ALL = 0.8;
const KEPT_IN_CLASS = 0.3;

/** The shares of two classes' windows that a mirror moves to the other. The second may be a background, and mostly something else. */
const SWAPPED = { one: 0.25, other: 0.1 };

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
  const confusionOf = async (examples: Example[], mirror: boolean) => {
    const most = preprocessing.window ? MOST_WINDOWS : MOST_CLIPS;
    const clips = byClass(model, examples).flatMap((members) => thinned(members, most));
    const viewed = { ...model, preprocessing: { ...preprocessing, views: [{ mirror }] } };
    return (await score(viewed, dataset, clips)).confusion ?? [];
  };
  // Validation may have too few clips of a class to tell, and the training clips' mirror images are unseen too.
  const [plain, mirrored] = [await confusionOf(train, false), await confusionOf(train, true)];
  if (preprocessing.window) return !swapsClasses(plain, mirrored);
  const right = async (mirror: boolean) => sum((await confusionOf(validation, mirror)).map((row, label) => row[label]));
  return (
    (await right(true)) >= KEPT_IN_ALL * (await right(false)) &&
    plain.every((row, label) => mirrored[label][label] >= KEPT_IN_CLASS * row[label] && 2 * row[label] >= sum(row))
  );
}

/**
 * Many windows show too little of their action to be known, mirrored or not, so for them only this rules a mirror out:
 * two classes that it turns into each other.
 */
function swapsClasses(plain: number[][], mirrored: number[][]): boolean {
  const drift = (from: number, to: number) => (mirrored[from][to] - plain[from][to]) / (sum(plain[from]) || 1);
  const swaps = (one: number, other: number) => drift(one, other) >= SWAPPED.one && drift(other, one) >= SWAPPED.other;
  return plain.some((row, one) => row.some((_, other) => swaps(one, other)));
}
