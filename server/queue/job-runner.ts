/** Takes an accepted job to its end in the store, for either kind of queue. Running a job twice does no harm. */
import { totalmem } from 'node:os';
import { sep } from 'node:path';
import { messageOf } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { formatSeconds } from '../../common/units.js';
import { chooseEngine, type RealEngineName } from '../../he/evaluator.js';
import type { Problem } from '../../protocol/api.js';
import { shortId } from '../../protocol/files/ids.js';
import { type JobAddress, type Store, unlessMissing } from '../store.js';
import { Interrupted, type ProgressListener, Runner } from './runner.js';
import type { EvaluationSettings } from './tasks.js';

const CACHE_SHARE = 1 / 4;

export interface EvaluationOptions extends Observer {
  engine?: RealEngineName;
  /** The memory for keys that stay loaded between jobs. By default a quarter of the machine's. */
  cacheBytes?: number;
}

export class JobRunner {
  readonly settings: EvaluationSettings;
  private readonly runner: Runner;

  constructor(
    private readonly store: Store,
    private readonly options: EvaluationOptions,
  ) {
    const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
    const { cacheBytes = CACHE_SHARE * memory } = options;
    this.settings = { engine: chooseEngine(options.engine, options), cacheBytes };
    this.runner = new Runner(options.onNotice);
  }

  /** Throws `Interrupted` after `stop`, and leaves the job as it was. */
  async run(job: JobAddress, onProgress: ProgressListener): Promise<void> {
    const space = this.store.space(job);
    if (space.stateOf(job.id) !== 'queued') return space.finish(job.id);
    const started = performance.now();
    try {
      await this.runner.run({ kind: 'evaluate', store: this.store.root, job, ...this.settings }, onProgress);
    } catch (error) {
      if (error instanceof Interrupted) throw error;
      return this.fail(job, messageOf(error));
    }
    await space.finish(job.id);
    this.options.onNotice?.(`job ${shortId(job.id)} done in ${formatSeconds((performance.now() - started) / 1000)}`);
  }

  /** The client is told the cause, without the server's paths. */
  async fail(job: JobAddress, cause: string): Promise<void> {
    const space = this.store.space(job);
    const record = await space.readJob(job.id).catch(unlessMissing);
    const failure: Problem =
      record && !space.has(record.key, 'keys')
        ? { code: 'keys_missing', message: 'its evaluation keys were deleted; upload them and submit it again' }
        : { code: 'failed', message: cause.replaceAll(space.folder + sep, '').replaceAll(this.store.root + sep, '') };
    await space.finish(job.id, failure);
    this.options.onNotice?.(`job ${shortId(job.id)} ${record ? `failed: ${failure.message}` : 'cancelled'}`);
  }

  stop(): void {
    this.runner.stop();
  }
}
