/** The activation-pruning search: rank the activations, fine-tune without more and more of them, and choose. */
import { join } from 'node:path';
import { InputError } from '../common/errors.js';
import { writeJson } from '../common/files.js';
import { manifestHeader } from '../common/manifest.js';
import { scoreNotices, scoresSchema } from '../common/scores.js';
import { checkFits } from '../data/prepare/preprocess.js';
import { windowsFor } from '../data/windows/cut.js';
import { activationKinds } from '../model/architecture.js';
import { inputSpec, loadModel, saveModel } from '../model/model.js';
import { selectBackend } from '../train/backend.js';
import { dataFigures } from '../train/manifest.js';
import { MANIFEST_FILE, MODEL_FILE, openRunFolder } from '../train/run-folder.js';
import { finalScores, score } from '../train/score.js';
import { choose, encryptedCost, pointsLost } from './choose.js';
import type { Candidate, PruneManifest } from './manifest.js';
import { type Marks, marksOf, possibleLoss } from './noise.js';
import type { SearchOptions } from './options.js';
import { checkTeacher, fineTuningSetup } from './recipe.js';
import { search } from './search.js';
import { CANDIDATES_FOLDER, JOURNAL_FILE } from './trials.js';

export type { SearchOptions };

const DEFAULT_MAX_ACCURACY_LOSS = 1.5;

/**
 * Writes each candidate, the chosen `model.safetensors` and `manifest.json` into `options.out`, and returns the manifest.
 * Resuming a finished search with another budget chooses again, without training.
 */
export async function prune(options: SearchOptions): Promise<PruneManifest> {
  const started = performance.now();
  const { model, out, onNotice, strategy = 'one-shot', security = 128, maxLatency = null } = options;
  if (maxLatency !== null && options.maxAccuracyLoss !== undefined) {
    throw new InputError('--max-latency and --max-accuracy-loss are two ways to choose; give one');
  }
  const maxAccuracyLoss = maxLatency === null ? (options.maxAccuracyLoss ?? DEFAULT_MAX_ACCURACY_LOSS) : null;
  const dataset = windowsFor(options.dataset, model.preprocessing?.window);
  checkFits(dataset, inputSpec(model));
  if (options.teacher) checkTeacher(options.teacher, model);
  const setup = await fineTuningSetup({ ...options, dataset });
  const { recipe, examples, refitted } = setup;
  if (refitted) onNotice?.('the model has trained on its validation clips, so stand-ins that have not are judged');
  if (examples.validation.length === 0)
    onNotice?.('there are no validation clips, so the training clips judge the candidates');
  if (activationKinds(model.architecture).includes('relu')) {
    onNotice?.('a candidate with a ReLU cannot be encrypted; "train --init" turns ReLUs into polynomials');
  }
  await openRunFolder(options, { results: [CANDIDATES_FOLDER], state: [JOURNAL_FILE] });
  const backend = await selectBackend(options.backend ?? 'auto', options);

  const config = { strategy, maxAccuracyLoss, maxLatency, security, recipe };
  const { ranking, trials, judged, fineTunings, source, teacher } = await search(options, strategy, setup);

  const candidates: Candidate[] = [];
  const marks: Marks[][] = [];
  const sides = [examples, ...(examples.validation.length > 0 ? [{ ...examples, validation: [] }] : [])];
  for (const [index, { pruned, file, fingerprint }] of trials.entries()) {
    const judge = await loadModel(join(out, judged[index].file));
    marks.push([]);
    for (const side of sides) marks[index].push(await marksOf(judge, side, recipe));
    candidates.push({
      pruned,
      file,
      fingerprint,
      validationAccuracy: judged[index].validationAccuracy,
      possibleLoss: Math.max(...marks[index].map((own, side) => possibleLoss(marks[0][side], own))),
      ...encryptedCost(await loadModel(join(out, file)), { security }),
    });
  }
  const choice = choose(candidates, config);
  if (!choice.withinBudget) onNotice?.('no candidate is within the budget, so the nearest is chosen');
  const winner = candidates[choice.chosen];
  const chosen = await loadModel(join(out, winner.file));
  const { validation, test } = await finalScores(
    chosen,
    examples,
    await loadModel(join(out, judged[choice.chosen].file)),
  );
  const before = test && (await score(model, dataset, examples.test));
  const manifest: PruneManifest = {
    ...manifestHeader('prune'),
    config,
    seed: recipe.seed,
    data: dataFigures(examples),
    heldOut: examples.heldOut,
    standIns: refitted !== undefined,
    source,
    teacher,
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
  const unit = model.preprocessing?.window ? 'window' : 'clip';
  for (const notice of scoreNotices(test && scoresSchema.parse(test), unit)) onNotice?.(notice);
  await saveModel(join(out, MODEL_FILE), chosen, { overwrite: true });
  await writeJson(join(out, MANIFEST_FILE), manifest, { overwrite: true });
  return manifest;
}
