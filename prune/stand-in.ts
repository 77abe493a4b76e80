/**
 * A model that has trained on its validation clips cannot be judged by them. The search then judges a stand-in: the
 * same network, trained afresh without those clips, and pruned in the same ways.
 */
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { Observer } from '../common/progress.js';
import { Random } from '../common/random.js';
import { loadModel, type Model, modelFingerprint, saveModel } from '../model/model.js';
import { weight } from '../model/weights.js';
import { type Recipe, trainConfigSchema } from '../train/config.js';
import type { Examples } from '../train/examples.js';
import { fit } from '../train/fit.js';
import { trialRecipe } from '../train/trial.js';
import { freshWeights } from '../train/weights.js';

/** `recipe` is the model's own. The stand-in is written to `path`, or read from it if an earlier run has done that. */
export async function standInFor(
  model: Model,
  recipe: Recipe,
  examples: Examples,
  path: string,
  { onProgress }: Observer,
): Promise<Model> {
  if (existsSync(path)) return loadModel(path);
  const { architecture } = model;
  const { partitions, joints } = architecture;
  const adjacency = { shape: [partitions, joints, joints], values: weight(model.weights, 'A') };
  const perChannel = [...model.weights].some(([name, { values }]) => name.endsWith('.a') && values.length > 1);
  const start = trainConfigSchema.parse({ model: { coefficients: perChannel ? 'per-channel' : 'shared' } }).model;
  const checkpoint = { path: `${path}.checkpoint`, run: modelFingerprint(model) };
  const { model: standIn } = await fit({
    model: { ...model, weights: freshWeights(architecture, adjacency, start, new Random(recipe.seed)) },
    examples,
    recipe: trialRecipe(recipe),
    checkpoint,
    task: 'training a stand-in',
    onProgress,
  });
  await saveModel(path, standIn, { overwrite: true });
  await rm(checkpoint.path, { force: true });
  return standIn;
}
