/** The activation-pruning search: rank the activations, fine-tune without more and more of them, and choose. */
import { join, resolve } from 'node:path';
import { sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { writeJson } from '../common/files.js';
import { manifestHeader } from '../common/manifest.js';
import { checkFits } from '../data/prepare/preprocess.js';
import type { PlanOptions } from '../he/plan.js';
import { activationKinds } from '../model/architecture.js';
import { inputSpec, loadModel, type Model, modelFingerprint, saveModel } from '../model/model.js';
import { selectBackend } from '../train/backend.js';
import type { BackendChoice } from '../train/backend-names.js';
import { divideExamples, type Examples } from '../train/examples.js';
import { dataFigures } from '../train/manifest.js';
import { type FolderOptions, MANIFEST_FILE, MODEL_FILE, openRunFolder, runIdentity } from '../train/run-folder.js';
import { finalScores, score } from '../train/score.js';
import { choose, encryptedCost, pointsLost } from './choose.js';
import { type Executor, judge, localExecutor } from './fine-tune.js';
import type { Candidate, PruneManifest } from './manifest.js';
import { checkTeacher, fineTuningRecipe, type RecipeOptions } from './recipe.js';
import { runStrategy, type Strategy, trialCount } from './strategies.js';
import { CANDIDATES_FOLDER, candidateFile, type FileTrial, JOURNAL_FILE, Trials } from './trials.js';

const DEFAULT_MAX_ACCURACY_LOSS = 1.5;
const TEACHER_FILE = `${CANDIDATES_FOLDER}/teacher.safetensors`;

export interface PruneOptions extends RecipeOptions, FolderOptions, Pick<PlanOptions, 'security'> {
  strategy?: Strategy;
  /** Choose the fastest candidate that loses at most this many points on validation. By default 1.5. */
  maxAccuracyLoss?: number;
  /** In its place: choose the most accurate candidate that is predicted to take at most this many seconds. */
  maxLatency?: number;
  backend?: BackendChoice;
  /** By default the fine-tunings run in this process. */
  executor?: Executor;
  /** The files that the data set was opened with, for an executor that opens it again. */
  dataFiles?: { labels?: string; ignore?: string };
}

/**
 * Writes each candidate, the chosen `model.safetensors` and `manifest.json` into `options.out`, and returns the manifest.
 * Resuming a finished search with another budget chooses again, without training.
 */
export async function prune(options: PruneOptions): Promise<PruneManifest> {
  const started = performance.now();
  const { model, dataset, out, onNotice, strategy = 'one-shot', security = 128, maxLatency = null } = options;
  if (maxLatency !== null && options.maxAccuracyLoss !== undefined) {
    throw new InputError('--max-latency and --max-accuracy-loss are two ways to choose; give one');
  }
  const maxAccuracyLoss = maxLatency === null ? (options.maxAccuracyLoss ?? DEFAULT_MAX_ACCURACY_LOSS) : null;
  checkFits(dataset, inputSpec(model));
  if (options.teacher) checkTeacher(options.teacher, model);
  const { recipe, split } = await fineTuningRecipe(options);
  const examples = divideExamples(dataset, model.classNames, split, recipe.validation, options);
  if (examples.validation.length === 0)
    onNotice?.('there are no validation clips, so the training clips judge the candidates');
  if (activationKinds(model.architecture).includes('relu')) {
    onNotice?.('a candidate with a ReLU cannot be encrypted; "train --init" turns ReLUs into polynomials');
  }
  await openRunFolder(options, { results: [CANDIDATES_FOLDER], state: [JOURNAL_FILE] });
  const backend = await selectBackend(options.backend ?? 'auto', options);

  const config = { strategy, maxAccuracyLoss, maxLatency, security, recipe };
  const teacher = recipe.distillation ? (options.teacher ?? model) : undefined;
  const sources = { source: modelFingerprint(model), teacher: teacher ? modelFingerprint(teacher) : null };
  const { ranking, trials, fineTunings } = await search(options, config, examples, teacher, sources);

  const candidates: Candidate[] = [];
  for (const { pruned, file, fingerprint, validationAccuracy } of trials) {
    const cost = encryptedCost(await loadModel(join(out, file)), { security });
    candidates.push({ pruned, file, fingerprint, validationAccuracy, ...cost });
  }
  const choice = choose(candidates, config);
  if (!choice.withinBudget) onNotice?.('no candidate is within the budget, so the nearest is chosen');
  const winner = candidates[choice.chosen];
  const chosen = await loadModel(join(out, winner.file));
  const { validation, test } = await finalScores(chosen, examples);
  const before = test && (await score(model, dataset, examples.test));
  const manifest: PruneManifest = {
    ...manifestHeader('prune'),
    config,
    seed: recipe.seed,
    data: dataFigures(examples),
    ...sources,
    backend,
    classNames: model.classNames,
    ranking,
    candidates,
    ...choice,
    model: { file: MODEL_FILE, fingerprint: winner.fingerprint },
    validation,
    test,
    unprunedTestAccuracy: before?.accuracy ?? null,
    accuracyCost: {
      validation: pointsLost(candidates[0].validationAccuracy, winner.validationAccuracy),
      test: test && before && pointsLost(before.accuracy, test.accuracy),
    },
    fineTunings,
    seconds: (performance.now() - started) / 1000,
  };
  await saveModel(join(out, MODEL_FILE), chosen, { overwrite: true });
  await writeJson(join(out, MANIFEST_FILE), manifest, { overwrite: true });
  return manifest;
}

/** Returns the trials with 0, 1, 2, … activations removed. */
async function search(
  options: PruneOptions,
  { strategy, recipe }: PruneManifest['config'],
  examples: Examples,
  teacher: Model | undefined,
  sources: Pick<PruneManifest, 'source' | 'teacher'>,
): Promise<Pick<PruneManifest, 'ranking' | 'fineTunings'> & { trials: FileTrial[] }> {
  const { model, dataset, out, onNotice, onProgress, backend = 'auto' } = options;
  const activations = activationKinds(model.architecture).flatMap((kind, index) => (kind === 'pruned' ? [] : index));
  const [labels, ignore] = [options.dataFiles?.labels, options.dataFiles?.ignore].map((path) => path && resolve(path));
  const data = {
    path: resolve(dataset.source),
    labels,
    ignore,
    fingerprint: dataset.fingerprint,
    split: examples.split,
  };
  const total = trialCount(strategy, activations.length);
  const trials = await Trials.open({
    out,
    run: runIdentity([sources, dataFigures(examples), strategy, recipe]),
    task: { data, teacher: teacher && resolve(out, TEACHER_FILE), recipe, backend },
    executor: options.executor ?? localExecutor(dataset),
    total,
    onNotice,
    onProgress,
  });
  // An imported model has no ranges, and is planned as its candidates are only once it has them.
  const unpruned = { ...model, ranges: model.ranges ?? (await score(model, dataset, examples.train)).ranges };
  const first = { ...(await judge(unpruned, examples)), pruned: [], file: candidateFile([]), seconds: 0 };
  await saveModel(join(out, first.file), unpruned, { overwrite: true });
  if (teacher) await saveModel(join(out, TEACHER_FILE), teacher, { overwrite: true });

  const { ranked, candidates } = await runStrategy<FileTrial>(strategy, first, activations, trials.attempt);
  return {
    ranking: ranked.map(({ pruned, validationAccuracy, validationLoss }) => ({
      activation: pruned[pruned.length - 1],
      validationAccuracy,
      validationLoss,
    })),
    trials: [first, ...candidates],
    fineTunings: { count: total, seconds: sum(Object.values(trials.finished).map(({ seconds }) => seconds)) },
  };
}
