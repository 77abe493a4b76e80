/** Runs a strategy's fine-tunings, and returns the candidates with the models that speak for them on validation. */
import { join, resolve } from 'node:path';
import { sum } from '../common/arrays.js';
import { activationKinds } from '../model/architecture.js';
import { type Model, modelFingerprint, saveModel } from '../model/model.js';
import type { Recipe } from '../train/config.js';
import type { Examples } from '../train/examples.js';
import { dataFigures } from '../train/manifest.js';
import { runIdentity } from '../train/run-folder.js';
import { score } from '../train/score.js';
import { type FineTuning, judge, localExecutor } from './fine-tune.js';
import type { PruneManifest } from './manifest.js';
import { accuracyNoise } from './noise.js';
import type { SearchOptions } from './options.js';
import { type FineTuningSetup, lengthened } from './recipe.js';
import { standInFor } from './stand-in.js';
import { runStrategy, type Strategy, trialCount } from './strategies.js';
import { CANDIDATES_FOLDER, candidateFile, type FileTrial, Trials } from './trials.js';

const TEACHER_FILE = `${CANDIDATES_FOLDER}/teacher.safetensors`;
const STAND_INS_FOLDER = `${CANDIDATES_FOLDER}/stand-ins`;

export interface Searched extends Pick<PruneManifest, 'ranking' | 'fineTunings' | 'source' | 'teacher'> {
  /** With 0, 1, 2, … activations removed. */
  trials: FileTrial[];
  /** For each of them, itself or its stand-in. */
  judged: FileTrial[];
}

export async function search(
  options: SearchOptions,
  strategy: Strategy,
  { recipe, refitted, examples }: FineTuningSetup,
): Promise<Searched> {
  const { model, out, onNotice, onProgress, backend = 'auto' } = options;
  const { dataset } = examples;
  const activations = activationKinds(model.architecture).flatMap((kind, index) => (kind === 'pruned' ? [] : index));
  const teacher = recipe.distillation ? (options.teacher ?? model) : undefined;
  const sources = { source: modelFingerprint(model), teacher: teacher ? modelFingerprint(teacher) : null };
  const total = trialCount(strategy, activations.length) + (refitted ? activations.length : 0);
  const trials = await Trials.open({
    out,
    run: runIdentity([sources, dataFigures(examples), strategy, recipe]),
    executor: options.executor ?? localExecutor(dataset),
    total,
    onNotice,
    onProgress,
  });
  const task = { data: dataOf(options, examples), teacher: teacher && resolve(out, TEACHER_FILE), recipe, backend };
  const unpruned = async (own: Model, folder: string): Promise<FileTrial> => {
    const file = candidateFile(folder, []);
    await saveModel(join(out, file), own, { overwrite: true });
    return { ...(await judge(own, examples)), pruned: [], file, seconds: 0 };
  };
  // An imported model has no ranges, and is planned as its candidates are only once it has them.
  const ranges = model.ranges ?? (await score(model, dataset, examples.train)).ranges;
  const first = await unpruned({ ...model, ranges }, CANDIDATES_FOLDER);
  if (teacher) await saveModel(join(out, TEACHER_FILE), teacher, { overwrite: true });
  const byFirstRules = trials.version === 1;
  const lengthens = !byFirstRules && options.epochs === undefined && options.config === undefined;
  const lengthen = lengthens ? (brief: Recipe) => lengthened(brief, options) : undefined;
  const attempt = trials.attempter(task, CANDIDATES_FOLDER, lengthen);

  const path = resolve(out, candidateFile(STAND_INS_FOLDER, []));
  const standIn = refitted && (await standInFor(model, refitted, examples, path, options));
  const start = standIn ? await unpruned(standIn, STAND_INS_FOLDER) : first;
  const unseen = {
    ...task,
    teacher: teacher && path,
    recipe: { ...recipe, validation: { ...recipe.validation, refit: false } },
  };
  const outcome = await runStrategy(
    strategy,
    start,
    activations,
    standIn ? trials.attempter(unseen, STAND_INS_FOLDER, lengthen) : attempt,
    byFirstRules ? 0 : accuracyNoise(model, examples, start.validationAccuracy),
  );
  const candidates = standIn
    ? await Promise.all(outcome.candidates.map(({ pruned }) => attempt(first, pruned)))
    : outcome.candidates;
  return {
    ...sources,
    ranking: outcome.ranked.map(({ pruned, validationAccuracy, validationLoss }) => ({
      activation: pruned[pruned.length - 1],
      validationAccuracy,
      validationLoss,
    })),
    trials: [first, ...candidates],
    judged: [start, ...outcome.candidates],
    fineTunings: { count: total, seconds: sum(Object.values(trials.finished).map(({ seconds }) => seconds)) },
  };
}

function dataOf({ dataFiles = {} }: SearchOptions, { dataset, split }: Examples): FineTuning['data'] {
  const { labels, ignore, ...reading } = dataFiles;
  return {
    path: resolve(dataset.source),
    labels: labels && resolve(labels),
    ignore: ignore && resolve(ignore),
    reading,
    fingerprint: dataset.fingerprint,
    split,
  };
}
