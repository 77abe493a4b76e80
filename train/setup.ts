/** What a training run settles before its first step: its clips, its recipe, its first model and its identity. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../common/errors.js';
import { readJson } from '../common/json.js';
import { MANIFEST_FORMAT_VERSION } from '../common/manifest.js';
import type { Observer } from '../common/progress.js';
import { checkFormatVersion, validate } from '../common/schema.js';
import type { Dataset } from '../data/dataset.js';
import type { Graph } from '../data/graphs/graph.js';
import { checkClasses } from '../data/labels/classes.js';
import { listNames } from '../data/labels/labels.js';
import type { Windowing } from '../data/windows/schema.js';
import { type Model, modelFingerprint } from '../model/model.js';
import type { BackendChoice } from './backend-names.js';
import { checkpointRun } from './checkpoint.js';
import { checkRemembered, clipsToLearn, type WindowOptions } from './clips-to-learn.js';
import { type Recipe, recipeOf, type TrainConfig, type TrainConfigInput, trainConfigSchema } from './config.js';
import { divideExamples, type Examples } from './examples.js';
import { dataFigures, type TrainManifest, trainManifestSchema } from './manifest.js';
import { type FolderOptions, MANIFEST_FILE, runIdentity } from './run-folder.js';
import { startingModel, withClassesOf } from './start.js';

export const CHECKPOINTS = { trial: 'trial.checkpoint', teacher: 'teacher.checkpoint', model: 'model.checkpoint' };

export interface TrainOptions extends FolderOptions, WindowOptions, Observer {
  dataset: Dataset;
  config: TrainConfigInput;
  /** By default the config's, or else the one that the data implies. */
  graph?: Graph;
  split?: string;
  /** A model to fine-tune. It gives the shape, the graph and the preprocessing, in place of the config. */
  init?: Model;
  backend?: BackendChoice;
}

export interface Setup {
  config: TrainConfig;
  recipe: Recipe;
  examples: Examples;
  /** With the data's classes. */
  init?: Model;
  window?: Windowing;
  /** For the examples and the recipe as they are here. A trial may change both. */
  start: Model;
  /** A hash of all that the result depends on. */
  run: string;
  /** Where the run to resume has finished. */
  finished?: TrainManifest;
}

/** With `byRows`, windows are counted in rows even where the frames have times. */
export async function setUp(options: TrainOptions, byRows = false): Promise<Setup> {
  const config = validate(trainConfigSchema, options.config, 'config');
  const { dataset, window } = clipsToLearn(options, config, byRows);
  checkClasses(dataset, window !== undefined || options.init !== undefined);
  if (!options.init && dataset.classNames.length === 1) {
    options.onNotice?.(
      `the only class is ${listNames(dataset.classNames)}, so the model can say nothing else; add clips of another, or give --labels`,
    );
  }
  const init = options.init && withClassesOf(options.init, dataset, config, options);
  if (options.init) checkRemembered(options.init, dataset, options);
  const validating = async (recipe: Recipe, observer: Observer): Promise<Setup> => {
    const classNames = init?.classNames ?? dataset.classNames;
    const examples = divideExamples(dataset, classNames, options.split, recipe.validation, observer);
    const start = await startingModel(
      { config, examples, graph: options.graph, window, onNotice: observer.onNotice },
      init,
    );
    // The rate and the clipping are left out, so that a run that diverged can go on with lower ones.
    const schedule = { ...config.schedule, learningRate: undefined, clipNorm: undefined };
    const run = runIdentity([
      { ...config, name: undefined, schedule },
      dataFigures(examples),
      start.graph,
      options.init ? modelFingerprint(options.init) : null,
      ...(examples.heldOut === 'clip' ? [] : [examples.heldOut]),
    ]);
    return { config, recipe, examples, init, window, start, run };
  };
  const recipe = recipeOf(config);
  if (window && recipe.validation.by === 'clip') {
    throw new InputError('windows of one recording overlap, so validation.by cannot be "clip"; use "auto"');
  }
  const setup = await validating(recipe, options);
  if (!options.resume) return setup;

  const finished = await finishedRun(join(options.out, MANIFEST_FILE));
  let stored = finished?.run;
  for (const file of Object.values(CHECKPOINTS)) stored ??= await checkpointRun(join(options.out, file));
  if (stored !== undefined && stored !== setup.run && window?.seconds && !byRows) {
    // A run that was begun by a version that counted windows in rows goes on that way.
    const inRows = await setUp({ ...options, onNotice: undefined }, true);
    if (inRows.run === stored) return inRows;
  }
  if (stored === undefined || stored === setup.run || window || config.validation.by) return { ...setup, finished };
  // A run that was begun by a version that validated on single clips goes on that way.
  const byClip = await validating({ ...recipe, validation: config.validation }, {});
  return { ...(byClip.run === stored ? byClip : setup), finished };
}

async function finishedRun(path: string): Promise<TrainManifest | undefined> {
  if (!existsSync(path)) return undefined;
  const stored = await readJson(path);
  checkFormatVersion(stored, MANIFEST_FORMAT_VERSION, path);
  return validate(trainManifestSchema, stored, path);
}
