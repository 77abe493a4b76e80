/** A whole training run: a ReLU teacher where the config asks for one, the model, their scores and the manifest. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../common/arrays.js';
import { writeJson } from '../common/files.js';
import { readJson } from '../common/json.js';
import { MANIFEST_FORMAT_VERSION, manifestHeader } from '../common/manifest.js';
import type { Observer } from '../common/progress.js';
import { Random } from '../common/random.js';
import { checkFormatVersion, validate } from '../common/schema.js';
import type { Dataset } from '../data/dataset.js';
import type { Graph } from '../data/graphs/graph.js';
import { type ActivationKind, activationKinds } from '../model/architecture.js';
import { type Model, modelFingerprint, saveModel } from '../model/model.js';
import { selectBackend } from './backend.js';
import type { BackendChoice } from './backend-names.js';
import { anotherRun } from './checkpoint.js';
import { type Recipe, recipeOf, type TrainConfig, type TrainConfigInput, trainConfigSchema } from './config.js';
import { divideExamples, type Examples, readBatch } from './examples.js';
import { type Fitted, fit } from './fit.js';
import { dataFigures, type Trained, type TrainManifest, trainManifestSchema } from './manifest.js';
import { fitPolynomials } from './polynomial-fit.js';
import {
  type FolderOptions,
  MANIFEST_FILE,
  MODEL_FILE,
  openRunFolder,
  removeFiles,
  runIdentity,
  TEACHER_FILE,
} from './run-folder.js';
import { finalScores } from './score.js';
import { freshModel, withClassesOf, withPreprocessingFor } from './start.js';
import { withActivations } from './weights.js';

const CHECKPOINTS = { teacher: 'teacher.checkpoint', model: 'model.checkpoint' };

/** The clips on which polynomials are fitted to ReLUs. */
const FITTING_CLIPS = 64;
/** How many times the training clips' largest logit is worth a warning. */
const WIDE_RANGE = 4;

export interface TrainOptions extends FolderOptions, Observer {
  dataset: Dataset;
  config: TrainConfigInput;
  /** By default the config's, or else the one that the data implies. */
  graph?: Graph;
  split?: string;
  /** A model to fine-tune. It gives the shape, the graph and the preprocessing, in place of the config. */
  init?: Model;
  backend?: BackendChoice;
}

/** Writes `model.safetensors` and `manifest.json` into `options.out`, and returns the manifest. */
export async function train(options: TrainOptions): Promise<TrainManifest> {
  const started = performance.now();
  const { dataset, out, onNotice, onProgress } = options;
  const config = validate(trainConfigSchema, options.config, 'config');
  const recipe = recipeOf(config);
  const init = options.init && withClassesOf(options.init, dataset, config, options);
  const examples = divideExamples(
    dataset,
    init?.classNames ?? dataset.classNames,
    options.split,
    recipe.validation,
    options,
  );
  const startOptions = { config, examples, graph: options.graph, onNotice };
  const start: Model = {
    ...(await (init ? withPreprocessingFor(init, startOptions) : freshModel(startOptions))),
    training: { data: dataset.fingerprint, split: examples.split, recipe },
  };

  // The rate and the clipping are left out, so that a run that diverged can go on with lower ones.
  const schedule = { ...config.schedule, learningRate: undefined, clipNorm: undefined };
  const initFingerprint = options.init ? modelFingerprint(options.init) : null;
  const run = runIdentity([
    { ...config, name: undefined, schedule },
    dataFigures(examples),
    start.graph,
    initFingerprint,
  ]);
  if (options.resume && existsSync(join(out, MANIFEST_FILE))) return finishedRun(join(out, MANIFEST_FILE), run);
  await openRunFolder(options, { results: [TEACHER_FILE], state: Object.values(CHECKPOINTS) });
  const backend = await selectBackend(options.backend ?? 'auto', options);

  let resumedSeconds = 0;
  const stage = async (model: Model, task: string, file: string, own: Recipe, teacher?: Model) => {
    const checkpoint = { path: join(out, file), run };
    const result = await fit({ model, examples, recipe: own, teacher, checkpoint, task, onNotice, onProgress });
    resumedSeconds += sum(result.curves.slice(0, result.resumedEpochs).map(({ seconds }) => seconds));
    return result;
  };
  // A model that is fine-tuned teaches with the activations that it has learnt with.
  const untaught = init ? start : withActivations(start, activationKinds(start.architecture).fill('relu'));
  const teacher =
    recipe.distillation &&
    (await stage(untaught, 'training the teacher', CHECKPOINTS.teacher, teacherRecipe(recipe, untaught)));
  const kinds = activationKinds(start.architecture).map((kind) =>
    init && kind === 'relu' ? config.model.activation : kind,
  );
  const first = studentOf(teacher?.model ?? start, kinds, config, examples);
  const student = await stage(first, 'training', CHECKPOINTS.model, recipe, teacher?.model);

  const manifest: TrainManifest = {
    ...manifestHeader('train'),
    run,
    config,
    seed: config.seed,
    data: dataFigures(examples),
    init: initFingerprint,
    backend,
    classNames: start.classNames,
    ...(await publish(student, out, MODEL_FILE, examples)),
    teacher: teacher && (await publish(teacher, out, TEACHER_FILE, examples)),
    seconds: resumedSeconds + (performance.now() - started) / 1000,
  };
  noteWideRanges(manifest, options);
  await writeJson(join(out, MANIFEST_FILE), manifest, { overwrite: true });
  await removeFiles(out, Object.values(CHECKPOINTS));
  return manifest;
}

function noteWideRanges({ model, validation }: Trained, { onNotice }: Observer): void {
  if (!model.ranges || !validation || validation.ranges.logits <= WIDE_RANGE * model.ranges.logits) return;
  const [seen, known] = [validation, model].map(({ ranges }) => ranges?.logits.toPrecision(2));
  onNotice?.(
    `a validation clip has a logit of ${seen}, against ${known} at most in training, and may overflow when encrypted; ` +
      'raise loss.rangePenalty or lower preprocessing.clamp',
  );
}

async function finishedRun(path: string, run: string): Promise<TrainManifest> {
  const stored = await readJson(path);
  checkFormatVersion(stored, MANIFEST_FORMAT_VERSION, path);
  const manifest = validate(trainManifestSchema, stored, path);
  if (manifest.run !== run) throw anotherRun(path);
  return manifest;
}

/** A ReLU cannot overflow, so its range is not penalised. */
function teacherRecipe({ schedule, loss, distillation, ...rest }: Recipe, teacher: Model): Recipe {
  const rangePenalty = activationKinds(teacher.architecture).includes('polynomial') ? loss.rangePenalty : 0;
  const epochs = distillation?.teacherEpochs ?? schedule.epochs;
  return { ...rest, schedule: { ...schedule, epochs }, loss: { ...loss, rangePenalty }, distillation: null };
}

/** `origin`'s weights under activations of `kinds`. */
function studentOf(origin: Model, kinds: ActivationKind[], config: TrainConfig, examples: Examples): Model {
  if (activationKinds(origin.architecture).join() === kinds.join()) return origin;
  const sample = new Random(config.seed).shuffled(examples.train).slice(0, FITTING_CLIPS);
  const { inputs } = readBatch(origin, examples.dataset, sample, {
    augmentation: config.augmentation,
    seeds: [config.seed],
  });
  return fitPolynomials(origin, kinds, inputs, config.model.coefficients);
}

async function publish({ model, curves }: Fitted, out: string, file: string, examples: Examples): Promise<Trained> {
  await saveModel(join(out, file), model, { overwrite: true });
  const { architecture, ranges } = model;
  return {
    model: { file, fingerprint: modelFingerprint(model), architecture, ranges },
    curves,
    ...(await finalScores(model, examples)),
  };
}
