/** What a search is asked to do. */
import type { OpenOptions } from '../data/open.js';
import type { PlanOptions } from '../he/plan.js';
import type { BackendChoice } from '../train/backend-names.js';
import type { FolderOptions } from '../train/run-folder.js';
import type { Executor } from './fine-tune.js';
import type { RecipeOptions } from './recipe.js';
import type { Strategy } from './strategies.js';

export interface SearchOptions extends RecipeOptions, FolderOptions, Pick<PlanOptions, 'security'> {
  strategy?: Strategy;
  /** Choose the fastest candidate that loses at most this many points on validation, noise allowed for. By default 1.5. */
  maxAccuracyLoss?: number;
  /** In its place: choose the most accurate candidate that is predicted to take at most this many seconds. */
  maxLatency?: number;
  backend?: BackendChoice;
  /** By default the fine-tunings run in this process. */
  executor?: Executor;
  /** How the data set was opened, for an executor that opens it again. */
  dataFiles?: Omit<OpenOptions, 'onProgress' | 'onNotice'>;
}
