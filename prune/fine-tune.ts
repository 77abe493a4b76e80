/** One fine-tuning of the search, as plain JSON: paths in, a file and figures out. Any process that sees the paths can run it. */
import { rm } from 'node:fs/promises';
import { z } from 'zod';
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import type { Dataset } from '../data/dataset.js';
import { graphSchema } from '../data/graphs/graph.js';
import { openDataset } from '../data/open.js';
import { readOptionsSchema } from '../data/readers/options.js';
import { windowsFor } from '../data/windows/cut.js';
import { activationKinds } from '../model/architecture.js';
import { loadModel, type Model, modelFingerprint, saveModel } from '../model/model.js';
import { selectBackend } from '../train/backend.js';
import { BACKEND_CHOICES } from '../train/backend-names.js';
import { recipeSchema } from '../train/config.js';
import { divideExamples, type Examples, withoutValidation } from '../train/examples.js';
import { fit } from '../train/fit.js';
import { runIdentity } from '../train/run-folder.js';
import { score, validationClips } from '../train/score.js';
import { withActivations } from '../train/weights.js';

const text = z.string().optional();

/** The options of `openDataset` that name no file. */
const readingSchema = readOptionsSchema
  .omit({ labels: true, ignore: true })
  .extend({ graph: z.union([graphSchema, z.literal('inferred')]).optional() });

export const fineTuningSchema = z.object({
  data: z.object({
    path: z.string(),
    labels: text,
    ignore: text,
    reading: readingSchema.optional(),
    fingerprint: z.string(),
    split: z.string(),
  }),
  model: z.string(),
  teacher: text,
  /** The activations to go without. */
  pruned: z.array(z.int().min(0)),
  recipe: recipeSchema,
  backend: z.enum(BACKEND_CHOICES),
  /** The model file to write. Its checkpoint lies beside it until then, so a repeated task goes on from there. */
  out: z.string(),
});

export const fineTunedSchema = z.object({
  fingerprint: z.string(),
  validationAccuracy: z.number(),
  validationLoss: z.number(),
  seconds: z.number(),
});

export type FineTuning = z.infer<typeof fineTuningSchema>;
export type FineTuned = z.infer<typeof fineTunedSchema>;

/** Runs a task somewhere. The search hands it all the tasks of a round at once. */
export type Executor = (task: FineTuning, observer: Observer) => Promise<FineTuned>;

/** `opened` saves opening the task's data again. */
export async function runFineTuning(task: FineTuning, observer: Observer = {}, opened?: Dataset): Promise<FineTuned> {
  const started = performance.now();
  const { data, recipe, pruned, out } = task;
  const from = await loadModel(task.model);
  const dataset = opened ?? (await reopen(data, from));
  if (dataset.fingerprint !== data.fingerprint)
    throw new InputError(`${data.path}: is not the data that the search began with`);
  const teacher = task.teacher === undefined ? undefined : await loadModel(task.teacher);
  const examples = divideExamples(dataset, from.classNames, data.split, recipe.validation);
  const kinds = activationKinds(from.architecture).map((kind, index) => (pruned.includes(index) ? 'pruned' : kind));
  const checkpoint = {
    path: `${out}.checkpoint`,
    run: runIdentity([modelFingerprint(from), data.fingerprint, pruned, recipe]),
  };
  await selectBackend(task.backend);
  const { model } = await fit({
    model: withActivations(from, kinds),
    examples: recipe.validation.refit ? withoutValidation(examples) : examples,
    recipe,
    teacher,
    checkpoint,
    task: `fine-tuning without ${pruned.join(', ')}`,
    onProgress: observer.onProgress,
  });
  await saveModel(out, model, { overwrite: true });
  await rm(checkpoint.path, { force: true });
  return { ...(await judge(model, examples)), seconds: (performance.now() - started) / 1000 };
}

async function reopen(
  { path, labels, ignore, reading }: FineTuning['data'],
  { preprocessing }: Model,
): Promise<Dataset> {
  const window = preprocessing?.window;
  return windowsFor(await openDataset(path, { ...reading, labels, ignore, whole: window && true }), window);
}

/** On the validation clips, or on the training clips where the data is too small to have any. */
export async function judge(model: Model, examples: Examples): Promise<Omit<FineTuned, 'seconds'>> {
  const { dataset, train, validation } = examples;
  const { accuracy, loss } = await score(
    model,
    dataset,
    validation.length > 0 ? validationClips(model, examples) : train,
  );
  return { fingerprint: modelFingerprint(model), validationAccuracy: accuracy, validationLoss: loss };
}

/** Runs tasks in this process, one after another. After a failure, those that wait fail with it. */
export function localExecutor(dataset: Dataset): Executor {
  let previous: Promise<unknown> = Promise.resolve();
  return (task, observer) => {
    const result = previous.then(() => runFineTuning(task, observer, dataset));
    previous = result;
    return result;
  };
}
