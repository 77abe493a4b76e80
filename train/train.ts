/** A whole training run: a trial and a ReLU teacher where the config asks for them, the model, its scores and the manifest. */
import { join } from 'node:path';
import { sum } from '../common/arrays.js';
import { writeJson } from '../common/files.js';
import { manifestHeader } from '../common/manifest.js';
import type { Observer } from '../common/progress.js';
import { Random } from '../common/random.js';
import { scoreNotices, scoresSchema } from '../common/scores.js';
import { activationKinds } from '../model/architecture.js';
import { type Model, modelFingerprint, saveModel } from '../model/model.js';
import { selectBackend } from './backend.js';
import { readBatch } from './batches.js';
import { anotherRun } from './checkpoint.js';
import type { Recipe } from './config.js';
import { type Examples, withoutValidation } from './examples.js';
import { type FitOptions, type Fitted, fit } from './fit.js';
import { dataFigures, type Trained, type TrainManifest } from './manifest.js';
import { fitPolynomials } from './polynomial-fit.js';
import { MANIFEST_FILE, MODEL_FILE, openRunFolder, removeFiles, TEACHER_FILE } from './run-folder.js';
import { finalScores } from './score.js';
import { CHECKPOINTS, type Setup, setUp, type TrainOptions } from './setup.js';
import { startingModel } from './start.js';
import { mirrorKeepsClasses, needsTrial, trialRecipe } from './trial.js';
import { withActivations } from './weights.js';

export type { TrainOptions };

/** The clips on which polynomials are fitted to ReLUs. */
const FITTING_CLIPS = 64;
/** How many times the training clips' largest logit is worth a warning. */
const WIDE_RANGE = 4;

type Stage = (
  name: keyof typeof CHECKPOINTS,
  what: Pick<FitOptions, 'model' | 'examples' | 'recipe' | 'teacher'>,
) => Promise<Fitted>;

const TASKS = { trial: 'training a trial model', teacher: 'training the teacher', model: 'training' };

/** Writes `model.safetensors` and `manifest.json` into `options.out`, and returns the manifest. */
export async function train(options: TrainOptions): Promise<TrainManifest> {
  const started = performance.now();
  const { out, onNotice, onProgress } = options;
  const setup = await setUp(options);
  const { config, init, run, finished } = setup;
  if (finished && finished.run !== run) throw anotherRun(join(out, MANIFEST_FILE));
  if (finished) return finished;
  await openRunFolder(options, { results: [TEACHER_FILE], state: Object.values(CHECKPOINTS) });
  const backend = await selectBackend(options.backend ?? 'auto', options);

  let resumedSeconds = 0;
  const stage: Stage = async (name, what) => {
    const checkpoint = { path: join(out, CHECKPOINTS[name]), run };
    const result = await fit({ ...what, checkpoint, task: TASKS[name], onNotice, onProgress });
    resumedSeconds += sum(result.curves.slice(0, result.resumedEpochs).map(({ seconds }) => seconds));
    return result;
  };
  const { recipe, examples, start, trial, validated } = await afterTrial(setup, options, stage);
  const { dataset } = examples;
  const longestClip = examples.train.reduce((most, { index }) => Math.max(most, dataset.clips[index].frames), 0);
  const origin = { ...start, training: { data: dataset.fingerprint, split: examples.split, recipe, longestClip } };
  // A model that is fine-tuned teaches with the activations that it has learnt with.
  const untaught = init ? origin : withActivations(origin, activationKinds(origin.architecture).fill('relu'));
  const teacher =
    recipe.distillation &&
    (await stage('teacher', { model: untaught, examples, recipe: teacherRecipe(recipe, untaught) }));
  const first = studentOf(teacher?.model ?? origin, setup, examples, recipe);
  const student = await stage('model', { model: first, examples, recipe, teacher: teacher?.model });

  const trained = await publish(student, out, MODEL_FILE, setup.examples, validated);
  const scores = trained.test && scoresSchema.parse(trained.test);
  const manifest: TrainManifest = {
    ...manifestHeader('train'),
    run,
    config,
    seed: config.seed,
    data: dataFigures(setup.examples),
    init: options.init ? modelFingerprint(options.init) : null,
    backend,
    classNames: start.classNames,
    ...trained,
    ...scores,
    window: setup.window,
    heldOut: examples.heldOut,
    trial,
    teacher: teacher && (await publish(teacher, out, TEACHER_FILE, examples)),
    seconds: resumedSeconds + (performance.now() - started) / 1000,
  };
  noteWideRanges(manifest, options);
  for (const notice of scoreNotices(scores, setup.window ? 'window' : 'clip')) onNotice?.(notice);
  await writeJson(join(out, MANIFEST_FILE), manifest, { overwrite: true });
  await removeFiles(out, Object.values(CHECKPOINTS));
  return manifest;
}

/** What the model itself trains on and with. Without validation clips there is no trial, and so no mirror is proved. */
async function afterTrial(
  setup: Setup,
  { graph }: TrainOptions,
  stage: Stage,
): Promise<Pick<Setup, 'recipe' | 'examples' | 'start'> & { trial?: TrainManifest['trial']; validated?: Model }> {
  const { config, init, window, recipe, examples } = setup;
  const { augmentation, validation } = recipe;
  if (!needsTrial(recipe) || examples.validation.length === 0) return setup;
  const brief = trialRecipe(recipe);
  const { model, curves } = await stage('trial', {
    model: studentOf(setup.start, setup, examples, brief),
    examples,
    recipe: brief,
  });
  const mirror =
    augmentation.mirror === 'validate' ? await mirrorKeepsClasses(model, examples) : augmentation.mirror === true;
  const refit = validation.refit === true;
  const settled = { augmentation: { ...augmentation, mirror } };
  const all = refit ? withoutValidation(examples) : examples;
  return {
    recipe: { ...recipe, ...settled },
    examples: all,
    start: await startingModel({ config: { ...config, ...settled }, examples: all, graph, window }, init),
    trial: { curves, refit, mirror },
    validated: refit ? model : undefined,
  };
}

function noteWideRanges({ model, validation }: Trained, { onNotice }: Observer): void {
  if (!model.ranges || !validation || validation.ranges.logits <= WIDE_RANGE * model.ranges.logits) return;
  const [seen, known] = [validation, model].map(({ ranges }) => ranges?.logits.toPrecision(2));
  onNotice?.(
    `a validation clip has a logit of ${seen}, against ${known} at most in training, and may overflow when encrypted; ` +
      'raise loss.rangePenalty or lower preprocessing.clamp',
  );
}

/** A ReLU cannot overflow, so its range is not penalised. */
function teacherRecipe({ schedule, loss, distillation, ...rest }: Recipe, teacher: Model): Recipe {
  const rangePenalty = activationKinds(teacher.architecture).includes('polynomial') ? loss.rangePenalty : 0;
  const epochs = distillation?.teacherEpochs ?? schedule.epochs;
  return { ...rest, schedule: { ...schedule, epochs }, loss: { ...loss, rangePenalty }, distillation: null };
}

/** `origin`'s weights under the activations that the run is to end with. */
function studentOf(
  origin: Model,
  { config, init, start }: Setup,
  examples: Examples,
  { augmentation, seed }: Recipe,
): Model {
  const kinds = activationKinds(start.architecture).map((kind) =>
    init && kind === 'relu' ? config.model.activation : kind,
  );
  if (activationKinds(origin.architecture).join() === kinds.join()) return origin;
  const sample = new Random(seed).shuffled(examples.train).slice(0, FITTING_CLIPS);
  const { inputs } = readBatch(origin, examples.dataset, sample, { augmentation, seeds: [seed] });
  return fitPolynomials(origin, kinds, inputs, config.model.coefficients);
}

async function publish(
  { model, curves }: Fitted,
  out: string,
  file: string,
  examples: Examples,
  validated?: Model,
): Promise<Trained> {
  await saveModel(join(out, file), model, { overwrite: true });
  const { architecture, ranges } = model;
  return {
    model: { file, fingerprint: modelFingerprint(model), architecture, ranges },
    curves,
    ...(await finalScores(model, examples, validated)),
  };
}
