/**
 * An open client at work on prepared inputs. Each pass is a job of its own, and several are under way at a time, so that
 * one is encrypted while another is evaluated and several workers can share them.
 *
 * The count, sizes and order of the requests follow from the number of clips alone, with one exception: a pass that
 * overflows on the server is sent again in parts, unless `isolate` is false.
 */
import { chunks, range, sum } from '../common/arrays.js';
import { CryptoGcnError, InputError } from '../common/errors.js';
import { clipsPerPass } from '../protocol/client-spec.js';
import type { ClientFile } from '../protocol/files/client-file.js';
import { type Connection, Unreachable } from './connection.js';
import { orStandIn } from './exchange.js';
import { isolateOverflows, type Outcome, spoiledPass } from './isolate.js';
import type { KeyStore, Watched } from './keys.js';
import { type PassOptions, Remote, type RemoteOptions } from './remote.js';
import { RenewedKeys } from './renewal.js';
import { type Input, PassError } from './slots.js';
import { unlessAborted } from './waiting.js';

const DEFAULT_PARALLEL = 4;

/** After this many failed passes in a row, no more are begun. */
const MAX_FAILURES = 3;

export interface RunOptions extends Pick<Watched, 'signal' | 'onProgress'> {
  /** Jobs to have on the server at a time. Default 4. */
  parallel?: number;
  /** False gives every clip of a pass that overflows the error, so that the server sees no reaction. Default true. */
  isolate?: boolean;
}

/** A clip has no outcome where its job failed or was not begun. `failure` is then the first cause. */
export interface Run {
  outcomes: (Outcome | undefined)[];
  failure?: CryptoGcnError;
}

export class Session {
  /** The passes under way, each with a way to stop it. */
  private readonly lanes = new Map<AbortController, Promise<void>>();
  private closing: Promise<void> | undefined;

  /** `options.signal` closes the session. */
  static async open(
    connection: Connection,
    spec: ClientFile,
    store: KeyStore,
    options: RemoteOptions & RunOptions,
  ): Promise<Session> {
    options.signal?.throwIfAborted();
    const life = new AbortController();
    const lasting = { ...options, signal: life.signal };
    const remote = new Remote(connection, spec, lasting);
    const keys = await RenewedKeys.open(store, lasting, (retired) => remote.withdraw(retired));
    const session = new Session(connection, spec, remote, keys, life, options);
    try {
      await keys.use((current) => remote.offer(current));
    } catch (error) {
      await session.close();
      throw error;
    }
    return session;
  }

  private constructor(
    private readonly connection: Connection,
    private readonly spec: ClientFile,
    private readonly remote: Remote,
    private readonly keys: RenewedKeys,
    private readonly life: AbortController,
    private readonly options: RunOptions,
  ) {
    if (options.signal?.aborted) this.onAbort();
    else options.signal?.addEventListener('abort', this.onAbort);
  }

  /** Whether the server has lacked the evaluation keys. */
  get uploadedKeys(): boolean {
    return this.remote.uploads > 0;
  }

  /**
   * `read` gives a clip after preprocessing, when its pass comes. `outcomes` is filled as answers arrive, so a caller
   * who passes it has the finished ones even after an abort.
   */
  async run(
    count: number,
    read: (clip: number) => Float32Array,
    given: RunOptions = {},
    outcomes: Run['outcomes'] = [],
  ): Promise<Run> {
    const { signal, onProgress = this.options.onProgress, isolate = this.options.isolate ?? true } = given;
    const { parallel = this.options.parallel ?? DEFAULT_PARALLEL } = given;
    if (!Number.isInteger(parallel) || parallel < 1) {
      throw new InputError(`parallel: expected a whole number from 1, got ${parallel}`);
    }
    for (const each of [this.life.signal, signal]) each?.throwIfAborted();
    const passes = chunks(range(count), clipsPerPass(this.spec));
    const progress = passes.map(() => 0);
    const waiting = passes.entries();
    let failure: CryptoGcnError | undefined;
    let failuresInARow = 0;
    const takePasses = async (lane: AbortSignal) => {
      for (const [index, pass] of waiting) {
        const report = (fraction: number) => {
          progress[index] = fraction;
          onProgress?.({ task: 'evaluating on the server', done: sum(progress), total: passes.length });
        };
        try {
          lane.throwIfAborted();
          const options = { signal: lane, onFraction: (fraction: number) => report(0.999 * fraction) };
          const answers = await this.answerPass(pass.map(read), isolate, options);
          for (const [at, clip] of pass.entries()) outcomes[clip] = answers[at];
          failuresInARow = 0;
          report(1);
        } catch (error) {
          if (lane.aborted || !(error instanceof CryptoGcnError)) throw error;
          failure ??= error;
          failuresInARow += error instanceof Unreachable ? MAX_FAILURES : 1;
        }
        if (failuresInARow >= MAX_FAILURES) return;
      }
    };
    await this.inLanes(Math.min(passes.length, parallel), signal, takePasses);
    return { outcomes: range(count).map((clip) => outcomes[clip]), failure };
  }

  /** Cancels the jobs under way. */
  close(reason: unknown = new CryptoGcnError('the client is closed')): Promise<void> {
    this.closing ??= (async () => {
      this.options.signal?.removeEventListener('abort', this.onAbort);
      for (const controller of [this.life, ...this.lanes.keys()]) controller.abort(reason);
      await Promise.all(this.lanes.values());
      await this.keys.close();
      this.connection.close();
    })();
    return this.closing;
  }

  private readonly onAbort = () => void this.close(this.options.signal?.reason);

  /** The first lane that throws stops the others. All have ended when this does. */
  private async inLanes(count: number, signal: AbortSignal | undefined, work: (lane: AbortSignal) => Promise<void>) {
    const controllers = range(count).map(() => new AbortController());
    const stop = (reason: unknown) => {
      for (const controller of controllers) controller.abort(reason);
    };
    // Each lane is known to `close` before any of its work, which may call a listener that closes, has begun.
    const lanes = controllers.map((controller) => {
      const lane = Promise.resolve(controller.signal).then(work).catch(stop);
      this.lanes.set(controller, lane);
      return lane.finally(() => this.lanes.delete(controller));
    });
    await unlessAborted(Promise.all(lanes), signal).catch(stop);
    await Promise.all(lanes);
    for (const controller of controllers) controller.signal.throwIfAborted();
  }

  /** The clips take their slots in a random order, so the parts of a pass do not say which of them overflowed. */
  private async answerPass(inputs: Float32Array[], isolate: boolean, options: PassOptions): Promise<Outcome[]> {
    const clips = inputs.map((input) => orStandIn(this.spec, input));
    const ranks = crypto.getRandomValues(new Uint32Array(clips.length));
    const order = range(clips.length).sort((left, right) => ranks[left] - ranks[right]);
    const runPass = (some: readonly Input[]) =>
      this.keys.use((keys, react) =>
        this.remote.runPass(keys, some, options).catch(async (error) => {
          if (error instanceof PassError && isolate && some.length > 1) await react();
          throw error;
        }),
      );
    const sent = order.map((clip) => clips[clip].input);
    const outcomes = isolate
      ? await isolateOverflows(sent, runPass)
      : await runPass(sent).then(
          (all) => all.map((logits) => ({ logits })),
          (error) => spoiledPass(error, sent.length, 'send this clip without the others of its pass'),
        );
    return clips.map(({ error }, clip) => (error === undefined ? outcomes[order.indexOf(clip)] : { error }));
  }
}
