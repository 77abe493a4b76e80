/** How the search fine-tunes: as the model was trained, but briefly, and validating on the same clips. */
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { validate } from '../common/schema.js';
import type { Dataset } from '../data/dataset.js';
import { inputSpec, type Model } from '../model/model.js';
import {
  distillationSchema,
  loadConfig,
  type Recipe,
  recipeOf,
  recipeSchema,
  type TrainConfigInput,
  trainConfigSchema,
} from '../train/config.js';
import { divideExamples, type Examples } from '../train/examples.js';

/** Of the model's own epochs and learning rate. */
const EPOCH_SHARE = 0.2;
const LONG_EPOCH_SHARE = 0.5;
const RATE_SHARE = 0.5;
const FEWEST_EPOCHS = 3;
/** For a recipe that has none of its own. */
const CONSISTENCY = 0.5;

export interface RecipeOptions extends Observer {
  model: Model;
  dataset: Dataset;
  /** A model of the same shape to distil from. Without one, a recipe that distils uses the unpruned model. */
  teacher?: Model;
  /** Its augmentation, schedule, loss and distillation are used as they are, in place of the model's own. */
  config?: TrainConfigInput;
  /** Of each fine-tuning. */
  epochs?: number;
  seed?: number;
  /** By default the one that the model was trained on. */
  split?: string;
}

export interface FineTuningSetup {
  /** Of each fine-tuning. */
  recipe: Recipe;
  examples: Examples;
  /** The model's own recipe, where it has trained on the validation clips. */
  refitted?: Recipe;
}

export async function fineTuningSetup(options: RecipeOptions): Promise<FineTuningSetup> {
  const { model, dataset, config, teacher, onNotice } = options;
  const { training } = model;
  const own = training && validate(recipeSchema, training.recipe, "the model's recipe");
  const base = config
    ? recipeOf(validate(trainConfigSchema, config, 'config'))
    : brief(own ?? recipeOf(await loadConfig('fine-tune')));
  const sameData = training?.data === dataset.fingerprint;
  const split = options.split ?? (sameData ? training.split : undefined);
  const sameClips = sameData && split === training.split;
  if (!sameClips) {
    onNotice?.(
      'the model was not trained here on this data and split; if it has seen the validation clips, it is flattered',
    );
  }
  const rule = own && sameData ? own.validation : { ...base.validation, idContains: config?.validation?.idContains };
  const examples = divideExamples(dataset, model.classNames, split, rule, options);
  const refitted = sameClips && rule.refit && examples.validation.length > 0 ? own : undefined;
  const { augmentation } = base;
  const recipe = {
    ...base,
    seed: options.seed ?? base.seed,
    augmentation:
      augmentation.mirror === 'validate' ? { ...augmentation, mirror: own?.augmentation.mirror } : augmentation,
    schedule: { ...base.schedule, epochs: options.epochs ?? base.schedule.epochs },
    distillation: base.distillation ?? (teacher ? distillationSchema.parse({}) : null),
    validation: { ...rule, by: examples.heldOut === 'clip' ? undefined : rule.by, refit: refitted && true },
  };
  return { recipe, examples, refitted };
}

function brief(recipe: Recipe): Recipe {
  const { schedule } = recipe;
  const epochs = Math.max(FEWEST_EPOCHS, Math.round(EPOCH_SHARE * schedule.epochs));
  const learningRate = RATE_SHARE * schedule.learningRate;
  return { ...recipe, schedule: { ...schedule, epochs, learningRate, warmupEpochs: 0.5, decay: 'cosine' } };
}

/**
 * From a brief recipe, one for a model that loses several activations at once: half of the model's epochs, at its full
 * rate. It learns more from agreeing with itself on two draws of a clip than from a teacher of its own run. Where draws
 * do not differ, or the teacher comes from elsewhere, the teacher stays, but linear blocks can follow only its logits.
 */
export function lengthened(recipe: Recipe, { model, teacher }: Pick<RecipeOptions, 'model' | 'teacher'>): Recipe {
  const { schedule, augmentation, loss, distillation } = recipe;
  const epochs = Math.round((schedule.epochs * LONG_EPOCH_SHARE) / EPOCH_SHARE);
  const long = { ...recipe, schedule: { ...schedule, epochs, learningRate: schedule.learningRate / RATE_SHARE } };
  const drawsDiffer = model.preprocessing !== null && Object.values(augmentation).some(Boolean);
  return drawsDiffer && (!teacher || trainedTogether(teacher, model))
    ? { ...long, loss: { ...loss, consistency: loss.consistency ?? CONSISTENCY }, distillation: null }
    : { ...long, distillation: distillation && { ...distillation, features: 0 } };
}

/** Whether two models have the same data, split and recipe, as a model and the teacher that `train` gave it do. */
export function trainedTogether(one: Model, other: Model): boolean {
  return one.training !== undefined && JSON.stringify(one.training) === JSON.stringify(other.training);
}

/** A teacher must take the model's inputs, and give features and logits that can be compared with its own. */
export function checkTeacher(teacher: Model, model: Model): void {
  const [theirs, ours] = [teacher, model].map((one) =>
    JSON.stringify([
      inputSpec(one),
      one.classNames,
      one.architecture.blocks.map(({ channels, stride }) => [channels, stride]),
    ]),
  );
  if (theirs === ours) return;
  throw new InputError(
    "the teacher needs the model's preprocessing, classes, widths and strides; use the one that was trained with it",
  );
}
