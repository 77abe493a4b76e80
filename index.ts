/** The library's public interface. What is exported here stays compatible in every later release. */
import { type PlanOptions, planEncryption } from './he/plan.js';
import type { PlanSummary } from './he/summary.js';
import type { Model } from './model/model.js';
import type { PruneManifest } from './prune/manifest.js';
import { type SearchOptions, prune as search } from './prune/prune.js';

export type { Prediction } from './client/predictions.js';
export { CryptoGcnError, DecryptionError, InputError, PlanError, TrainingError } from './common/errors.js';
export type { Observer, ProgressEvent } from './common/progress.js';
export type { Clip, Dataset } from './data/dataset.js';
export { type OpenOptions, openDataset } from './data/open.js';
export { type ImportOptions, importModel } from './model/import.js';
export { loadModel, saveModel } from './model/model.js';
export { type Generated, type KeygenOptions, keygen } from './run/client/keys.js';
export { type Queried, type QueryOptions, query } from './run/client/query.js';
export {
  type Answers,
  type DecryptOptions,
  decrypt,
  type Encrypted,
  type EncryptOptions,
  encrypt,
} from './run/client/requests.js';
export { type DetectOptions, type DetectResult, detect } from './run/detect/detect.js';
export { type EvaluateManifest, type EvaluateOptions, evaluate } from './run/evaluate.js';
export { type EncryptionOptions, type PredictOptions, type PredictResult, predict } from './run/predict.js';
export { type Compiled, type CompileOptions, compile } from './server/compiled/deployment.js';
export { type InferOptions, type Inferred, infer } from './server/compiled/infer.js';
export { type RunningServer, type ServeOptions, serve } from './server/serve.js';
export { loadConfig } from './train/config.js';
export type { TrainManifest } from './train/manifest.js';
export { type TrainOptions, train } from './train/train.js';
export type { Model, PlanOptions, PlanSummary, PruneManifest };

export type PruneOptions = Omit<SearchOptions, 'executor' | 'dataFiles'>;

/** The activation-pruning search. Writes each candidate, the chosen model and a manifest into `options.out`. */
export const prune: (options: PruneOptions) => Promise<PruneManifest> = search;

/** The cost of an encrypted evaluation, without running it. Throws a PlanError for a model that cannot be encrypted. */
export function plan(model: Model, options?: PlanOptions): PlanSummary {
  return planEncryption(model, options).summary;
}
