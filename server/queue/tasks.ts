/** What a server or a worker asks of its child process. */
import type { RealEngineName } from '../../he/evaluator.js';
import type { JobRecord } from '../space.js';
import type { JobAddress } from '../store.js';

export interface EvaluationSettings {
  engine: RealEngineName;
  /** The memory for sessions that are kept between jobs. */
  cacheBytes: number;
}

export interface EvaluationTask extends EvaluationSettings {
  kind: 'evaluate';
  store: string;
  storeId: string;
  job: JobAddress;
  record: JobRecord;
  /** That of a job which is held in memory. Its answer is then the task's result, and no file is written. */
  request?: Uint8Array;
}

export type QueueTask =
  | EvaluationTask
  /** `tuning` is as it came from the queue. The child checks it, as its schema needs TensorFlow.js. */
  | { kind: 'fine-tune'; store: string; tuning: unknown };
