/** Takes an accepted job to its end in the store, for either kind of queue. Running a job twice does no harm. */
import { sep } from 'node:path';
import { Crash, OutOfMemory } from '../../common/child-process.js';
import { CryptoGcnError, messageOf, underlyingCode } from '../../common/errors.js';
import { totalMemory } from '../../common/machine.js';
import type { Observer } from '../../common/progress.js';
import { formatSeconds } from '../../common/units.js';
import { chooseEngine, type RealEngineName } from '../../he/evaluator.js';
import type { Problem } from '../../protocol/api.js';
import { shortId } from '../../protocol/files/ids.js';
import { answerSchema, type HeldJob } from '../held-job.js';
import { isFull } from '../small-files.js';
import type { JobAddress, Store } from '../store.js';
import { Interrupted, type ProgressListener, Runner } from './runner.js';
import type { EvaluationSettings } from './tasks.js';

const CACHE_SHARE = 1 / 4;

export interface EvaluationOptions extends Observer {
  engine?: RealEngineName;
  /** The memory for keys that stay loaded between jobs. By default a quarter of the machine's. */
  cacheBytes?: number;
}

/** The fault is this machine's, and another may well run the job. */
export class Unfit extends CryptoGcnError {}

/** A job is missing when it was cancelled, but also when this machine sees only a copy of the store. */
export type JobEnd = 'ended' | 'missing';

export class JobRunner {
  readonly settings: EvaluationSettings;
  private readonly runner: Runner;
  private hasEvaluated = false;

  constructor(
    private readonly store: Store,
    private readonly options: EvaluationOptions,
  ) {
    const { cacheBytes = CACHE_SHARE * totalMemory() } = options;
    this.settings = { engine: chooseEngine(options.engine, options), cacheBytes };
    this.runner = new Runner(options.onNotice);
  }

  /**
   * Throws `Unfit`, or `Interrupted` after `stop`, and then leaves the job as it was. A crash is put down to the job if that
   * is `suspect`, or if this machine has run others.
   */
  async run(job: JobAddress & { held?: HeldJob }, onProgress: ProgressListener, suspect = false): Promise<JobEnd> {
    try {
      return await (job.held?.isHeld ? this.evaluateHeld(job, job.held, onProgress) : this.evaluate(job, onProgress));
    } catch (error) {
      if (error instanceof Interrupted) throw error;
      await this.store.checkPresent().catch(lostStore);
      job.held?.store();
      const unproven = error instanceof Crash && !this.hasEvaluated && !suspect;
      if (unproven || this.liesWithMachine(job, error)) throw new Unfit(messageOf(error), { cause: error });
      await this.fail(job, messageOf(error), isFull(error) ? 'store_full' : 'failed').catch((cause) =>
        isFull(cause) ? Promise.reject(cause) : lostStore(cause),
      );
      return 'ended';
    }
  }

  /** The client is told the cause, without the server's paths. */
  async fail(job: JobAddress, cause: string, code = 'failed'): Promise<void> {
    const space = this.store.space(job);
    const record = space.readJob(job.id);
    const failure: Problem =
      record && !space.has(record.key, 'keys')
        ? { code: 'keys_missing', message: 'its evaluation keys were deleted; upload them and submit it again' }
        : { code, message: cause.replaceAll(space.folder + sep, '').replaceAll(this.store.root + sep, '') };
    await space.writeFailure(job.id, failure);
    space.finish(job.id);
    this.options.onNotice?.(`job ${shortId(job.id)} ${record ? `failed: ${failure.message}` : 'cancelled'}`);
  }

  stop(): void {
    this.runner.stop();
  }

  private async evaluateHeld(
    { model, owner, id }: JobAddress,
    held: HeldJob,
    onProgress: ProgressListener,
  ): Promise<JobEnd> {
    const { root: store, id: storeId } = this.store;
    const { record, request } = held;
    const task = { store, storeId, job: { model, owner, id }, record, request, ...this.settings };
    held.finish(answerSchema.parse(await this.runner.run({ kind: 'evaluate', ...task }, onProgress)));
    this.hasEvaluated = true;
    return 'ended';
  }

  private async evaluate({ model, owner, id }: JobAddress, onProgress: ProgressListener): Promise<JobEnd> {
    const { root, id: storeId } = this.store;
    const job = { model, owner, id };
    const space = this.store.space(job);
    const state = space.stateOf(id);
    const record = state && space.readJob(id);
    if (!record) {
      await this.store.checkPresent();
      return 'missing';
    }
    if (state !== 'queued') return 'ended';
    const started = performance.now();
    if (!space.has(record.key, 'keys')) throw new CryptoGcnError('its evaluation keys are missing');
    await this.runner.run({ kind: 'evaluate', store: root, storeId, job, record, ...this.settings }, onProgress);
    this.hasEvaluated = true;
    // The response of an awaited job may not be on disk yet, so its request stays.
    if (!record.awaited || !space.has(id, 'job')) space.finish(id);
    this.options.onNotice?.(`job ${shortId(id)} done in ${formatSeconds((performance.now() - started) / 1000)}`);
    return 'ended';
  }

  /** Too little memory, a model that it cannot load, or a store that it may not use. A full store is full for all. */
  private liesWithMachine(job: JobAddress, error: unknown): boolean {
    if (error instanceof OutOfMemory || messageOf(error).startsWith(this.store.serverFolder(job.model))) return true;
    // These two are what a file gives that its client has deleted meanwhile.
    return ![undefined, 'ENOENT', 'ESTALE'].includes(underlyingCode(error)) && !isFull(error);
  }
}

function lostStore(cause: unknown): never {
  throw new Unfit(`the store cannot be used: ${messageOf(cause)}`, { cause });
}
