/** The training loop. Every random choice follows from the seed, the epoch and the clip, so a resumed run is the same run. */
import { setImmediate } from 'node:timers/promises';
import { range } from '../common/arrays.js';
import { TrainingError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { Random } from '../common/random.js';
import { formatPercent } from '../common/units.js';
import type { Model } from '../model/model.js';
import { type Draw, drawEpoch, epochSize, evenBatches, readBatch, thinned, twinOf } from './batches.js';
import { type Checkpoint, type CheckpointFile, loadCheckpoint, saveCheckpoint } from './checkpoint.js';
import type { Recipe } from './config.js';
import type { Examples } from './examples.js';
import type { EpochFigures } from './manifest.js';
import { batchOf, runNetwork } from './network.js';
import { descend, gradientLength, learningRate, trackStatistics } from './optimiser.js';
import { parameterTensors } from './parameters.js';
import { score } from './score.js';
import { trainingStep, withTensors } from './step.js';

/** How far each step moves the running statistics, once there have been ten. */
const STATISTICS_SHARE = 0.1;
/** After each epoch, for the curves alone. */
const WATCHED_CLIPS = 500;
const CALIBRATION_BATCHES = 32;
/** A smaller batch is augmented several times over, as one draw says little about the spread. */
const FEWEST_CALIBRATION_CLIPS = 12;

/** The independent random streams of an epoch. */
const [ORDER, AUGMENTATION, MIXUP] = [1, 2, 3];

export interface FitOptions extends Observer {
  /** The start, which is left as it is. */
  model: Model;
  examples: Examples;
  recipe: Recipe;
  /** Imitated as `recipe.distillation` says. */
  teacher?: Model;
  /** Written after each epoch, and resumed where it exists. */
  checkpoint?: CheckpointFile;
  /** What progress and errors call this training. */
  task: string;
}

export interface Fitted {
  /** After the last epoch, with its ranges on the training clips. */
  model: Model;
  curves: EpochFigures[];
  /** How many of the epochs came from the checkpoint. */
  resumedEpochs: number;
}

export async function fit(options: FitOptions): Promise<Fitted> {
  const { examples, recipe, checkpoint } = options;
  const resumed = checkpoint && (await loadCheckpoint(checkpoint));
  const resumedEpochs = resumed?.curves.length ?? 0;
  if (resumed) options.onNotice?.(`${options.task}: resuming after epoch ${resumedEpochs}`);
  const state: Checkpoint = resumed ?? {
    weights: structuredClone(options.model.weights),
    velocities: new Map(),
    curves: [],
  };
  const { preprocessing } = options.model;
  // Training and its curves see one view of each clip.
  const model = {
    ...options.model,
    weights: state.weights,
    preprocessing: preprocessing && { ...preprocessing, views: undefined },
  };
  while (state.curves.length < recipe.schedule.epochs) {
    state.curves.push(await runEpoch(model, state, options));
    const finite = [...state.weights.values()].every(({ values }) => values.every(Number.isFinite));
    if (!finite) throw diverged('a weight', state.curves.length - 1, options);
    if (checkpoint) await saveCheckpoint(checkpoint, state);
  }
  await calibrate(model, options);
  const finished = { ...model, preprocessing };
  const measured = thinned(examples.train, epochSize(model, recipe.schedule, examples.train.length));
  const { ranges } = await score(finished, examples.dataset, measured);
  if (ranges.logits === Number.MAX_VALUE) throw diverged('a logit', state.curves.length, options);
  return { model: { ...finished, ranges }, curves: state.curves, resumedEpochs };
}

function epochBatches({ model, examples, recipe: { schedule, seed } }: FitOptions, epoch: number): Draw[][] {
  return evenBatches(drawEpoch(model, schedule, examples.train, new Random(seed, ORDER, epoch)), schedule.batchSize);
}

function variation({ augmentation, seed }: Recipe, epoch: number) {
  return { augmentation, seeds: [seed, AUGMENTATION, epoch] };
}

async function runEpoch(model: Model, state: Checkpoint, options: FitOptions): Promise<EpochFigures> {
  const { examples, recipe, task } = options;
  const { schedule, distillation } = recipe;
  const started = performance.now();
  const epoch = state.curves.length;
  const batches = epochBatches(options, epoch);
  const teacher = options.teacher && distillation ? { model: options.teacher, distillation } : undefined;
  // Early predictions are not worth imitating, so the share grows over the first half.
  const consistency = recipe.loss.consistency
    ? recipe.loss.consistency * Math.min(1, (2 * epoch) / schedule.epochs)
    : undefined;
  const latest = state.curves.at(-1)?.validationAccuracy ?? null;
  const totals = { clips: 0, loss: 0, correct: 0 };
  for (const [index, members] of batches.entries()) {
    const step = epoch * batches.length + index;
    const draws = consistency === undefined ? members : [...members, ...members.map(twinOf)];
    const batch = readBatch(model, examples.dataset, draws, variation(recipe, epoch));
    const result = trainingStep(
      model,
      batch,
      { loss: recipe.loss, consistency, teacher },
      new Random(recipe.seed, MIXUP, step),
    );
    if (!Number.isFinite(result.loss + gradientLength(result.gradients))) throw diverged('the loss', epoch, options);
    descend(
      model.weights,
      state.velocities,
      result.gradients,
      schedule,
      learningRate(schedule, step, batches.length),
      step,
    );
    trackStatistics(model.weights, result.statistics, Math.max(STATISTICS_SHARE, 1 / (step + 1)));
    totals.clips += draws.length;
    totals.loss += result.loss * draws.length;
    totals.correct += result.correct;
    const detail =
      `epoch ${epoch + 1} of ${schedule.epochs}, loss ${(totals.loss / totals.clips).toPrecision(3)}` +
      (latest === null ? '' : `, validation ${formatPercent(latest)}`);
    options.onProgress?.({ task, done: step + 1, total: schedule.epochs * batches.length, detail });
    // Signals and a queue's heartbeats are handled between steps.
    await setImmediate();
  }
  const watched = thinned(examples.validation, WATCHED_CLIPS);
  const validation = watched.length > 0 ? await score(model, examples.dataset, watched) : undefined;
  const short = (value: number) => Number(value.toPrecision(4));
  return {
    epoch: epoch + 1,
    learningRate: short(learningRate(schedule, (epoch + 1) * batches.length - 1, batches.length)),
    loss: short(totals.loss / totals.clips),
    accuracy: short(totals.correct / totals.clips),
    validationAccuracy: validation ? short(validation.accuracy) : null,
    seconds: short((performance.now() - started) / 1000),
  };
}

/** Measures the batch norms' statistics afresh. The running ones lag the weights, and each square doubles the error. */
async function calibrate(model: Model, options: FitOptions): Promise<void> {
  const { epochs } = options.recipe.schedule;
  const batches = epochBatches(options, epochs);
  for (const [index, members] of batches.slice(0, CALIBRATION_BATCHES).entries()) {
    const inputs = range(Math.ceil(FEWEST_CALIBRATION_CLIPS / members.length)).flatMap(
      (draw) => readBatch(model, options.examples.dataset, members, variation(options.recipe, epochs + draw)).inputs,
    );
    const { statistics } = withTensors(() =>
      runNetwork(model, parameterTensors(model), batchOf(model.architecture, inputs), { batchStatistics: true }),
    );
    trackStatistics(model.weights, statistics, 1 / (index + 1));
    await setImmediate();
  }
}

function diverged(what: string, goodEpochs: number, { task, checkpoint, recipe }: FitOptions): TrainingError {
  const kept = checkpoint && goodEpochs > 0;
  return new TrainingError(
    `${task}: ${what} is not finite after ${goodEpochs} of ${recipe.schedule.epochs} epochs. ` +
      `Lower schedule.learningRate (now ${recipe.schedule.learningRate}) or schedule.clipNorm` +
      (kept ? ` and go on with --resume: ${checkpoint.path} keeps the last good epoch` : '') +
      '. If that does not help, set preprocessing.clamp and loss.rangePenalty, and check the data for wild values',
  );
}
