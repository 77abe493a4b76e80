/** Classifies a data set's clips, in the clear or encrypted, with both parties in this process. */
import { classify, type Inputs } from '../client/driver.js';
import type { Outcome } from '../client/isolate.js';
import { type Prediction, toPrediction } from '../client/predictions.js';
import { argMax, range } from '../common/arrays.js';
import type { Observer } from '../common/progress.js';
import type { Dataset } from '../data/dataset.js';
import { checkFits, prepareClip } from '../data/prepare/preprocess.js';
import type { EngineName } from '../he/engines/names.js';
import { chooseEngine } from '../he/evaluator.js';
import { type Plan, type PlanOptions, planEncryption } from '../he/plan.js';
import type { PlanSummary } from '../he/summary.js';
import { inputSpec, type Model } from '../model/model.js';
import { insecurityWarning } from '../protocol/security.js';
import { classifyEncrypted, clearTransport, type RunFigures } from './classify.js';

/** A clip is a recording once it is this many times the longest in training or, where that is unknown, NTU's longest. */
const FAR_LONGER = 3;
const LONGEST_USUAL_CLIP = 300;

export interface EncryptionOptions extends Omit<PlanOptions, 'engine'> {
  /** By default `native` where it is built, else `seal`. `simulate` encrypts nothing. */
  engine?: EngineName;
}

export interface PredictOptions extends Observer {
  model: Model;
  dataset: Dataset;
  /** Indices of the clips. By default all. */
  clips?: readonly number[];
  /** `batch` is here the most clips that a pass may take. */
  encrypted?: boolean | EncryptionOptions;
}

/** Times are measured, unless `simulated` is set. */
export interface EncryptedRun extends RunFigures {
  engine: EngineName;
  simulated: boolean;
  plan: PlanSummary;
  /** Set where the parameters are below 128-bit security. */
  warning?: string;
}

export type PredictResult = { predictions: Prediction[] } & Partial<EncryptedRun>;

export async function predict(options: PredictOptions): Promise<PredictResult> {
  const { model, dataset, encrypted, clips = range(dataset.clips.length) } = options;
  const named = (outcomes: Outcome[]) =>
    outcomes.map((outcome, at) => toPrediction(dataset.clips[clips[at]].id, outcome, model.classNames));
  const inputs = clipInputs(model, dataset, clips);
  const advice = lengthAdvice(model, dataset, clips);
  if (advice) options.onNotice?.(advice);
  if (!encrypted) return { predictions: named(await runClear(model, inputs, options)) };
  const { outcomes, ...run } = await runEncrypted(model, inputs, encrypted, options);
  return { predictions: named(outcomes), ...run };
}

export function clipInputs(model: Model, dataset: Dataset, clips: readonly number[]): Inputs {
  const spec = inputSpec(model);
  checkFits(dataset, spec);
  return { count: clips.length, read: (at) => prepareClip(dataset.read(clips[at]), spec) };
}

export async function runClear(model: Model, inputs: Inputs, { onProgress }: Observer): Promise<Outcome[]> {
  return classify(await clearTransport(model), inputs, { onProgress });
}

export async function runEncrypted(
  model: Model,
  inputs: Inputs,
  given: true | EncryptionOptions,
  observer: Observer,
): Promise<EncryptedRun & { outcomes: Outcome[] }> {
  const { plan, about } = planRun(model, inputs.count, given === true ? {} : given, observer);
  return { ...(await classifyEncrypted(plan, inputs, about.engine, observer)), ...about };
}

/** The plan for so many clips, and what a result says of it. */
export function planRun(
  model: Model,
  clips: number,
  options: EncryptionOptions,
  observer: Observer,
): { plan: Plan; about: Omit<EncryptedRun, keyof RunFigures> } {
  const engine = chooseEngine(options.engine, observer);
  const batch = Math.max(1, Math.min(clips, options.batch ?? clips));
  const plan = planEncryption(model, { ...options, batch, engine: engine === 'simulate' ? undefined : engine });
  const warning = insecurityWarning(plan.summary.securityBits);
  if (warning) observer.onNotice?.(warning);
  return { plan, about: { engine, simulated: engine === 'simulate', plan: plan.summary, ...(warning && { warning }) } };
}

/** What to tell a user who gives a whole recording to a model of short clips, which sees only a few of its frames. */
function lengthAdvice({ preprocessing, training }: Model, dataset: Dataset, clips: readonly number[]) {
  if (!preprocessing) return undefined;
  const known = preprocessing.window?.frames ?? training?.longestClip;
  const lengths = clips.map((index) => dataset.clips[index].recordedFrames ?? dataset.clips[index].frames);
  const longest = argMax(lengths);
  if (!(lengths[longest] > (known === undefined ? LONGEST_USUAL_CLIP : FAR_LONGER * known))) return undefined;
  const learnt = known === undefined ? 'classifies cut clips' : `learnt from at most ${known}`;
  return (
    `${dataset.clips[clips[longest]].id} has ${lengths[longest]} frames, and the model ${learnt}: one answer for all of it ` +
    'can miss what happens. To find events along a recording, use "cryptogcn detect"'
  );
}
