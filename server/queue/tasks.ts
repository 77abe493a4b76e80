/** What a worker and its child process say to each other. Both are this release's own code. */
import type { ProgressEvent } from '../../common/progress.js';
import type { RealEngineName } from '../../he/evaluator.js';
import type { JobRecord } from '../space.js';
import type { JobAddress } from '../store.js';

export interface EvaluationSettings {
  engine: RealEngineName;
  /** The memory for sessions that are kept between jobs. */
  cacheBytes: number;
}

export type Task =
  | ({ kind: 'evaluate'; store: string; storeId: string; job: JobAddress; record: JobRecord } & EvaluationSettings)
  /** `tuning` is as it came from the queue. The child checks it, as its schema needs TensorFlow.js. */
  | { kind: 'fine-tune'; store: string; tuning: unknown };

export type Report =
  | { kind: 'progress'; event: ProgressEvent }
  | { kind: 'done'; result: unknown }
  /** After a fault that is not the task's, the process is not used again. `code` is the operating system's. */
  | { kind: 'failed'; message: string; fault: 'task' | 'memory' | 'bug'; code: string | undefined };
