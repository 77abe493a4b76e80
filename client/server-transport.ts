/**
 * The transport over HTTP. Each pass is a job of its own, and several are under way at a time, so that one is encrypted
 * while another is evaluated and several workers can share them.
 */
import { CryptoGcnError } from '../common/errors.js';
import type { ClientFile } from '../protocol/files/client-file.js';
import type { Connection } from './connection.js';
import { batchingOf, type Inputs, type RunOptions, type RunResult, runPasses, type Transport } from './driver.js';
import type { KeyStore } from './keys.js';
import { Remote, type RemoteOptions } from './remote.js';
import { RenewedKeys } from './renewal.js';
import { PassError } from './slots.js';

const DEFAULT_PARALLEL = 4;
const MOST_FAILURES = 3;

/** A server that holds this client's evaluation keys. */
export class OpenServer {
  /** The runs under way, each with a way to stop it. */
  private readonly runs = new Map<AbortController, Promise<unknown>>();
  private closing: Promise<void> | undefined;

  /** `options.signal` closes it. */
  static async open(
    connection: Connection,
    spec: ClientFile,
    store: KeyStore,
    options: RemoteOptions & RunOptions,
  ): Promise<OpenServer> {
    options.signal?.throwIfAborted();
    const life = new AbortController();
    const lasting = { ...options, signal: life.signal };
    const remote = new Remote(connection, spec, lasting);
    const keys = await RenewedKeys.open(store, lasting, (retired) => remote.withdraw(retired));
    const server = new OpenServer(connection, spec, remote, keys, life, options);
    try {
      await keys.use((current) => remote.offer(current));
    } catch (error) {
      await server.close();
      throw error;
    }
    return server;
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

  /** The driver's `runPasses` on this server. What is not given is as the client was opened with. */
  async run(inputs: Inputs, given: RunOptions = {}, outcomes?: RunResult['outcomes']): Promise<RunResult> {
    const { onProgress = this.options.onProgress, isolate = this.options.isolate } = given;
    const { signal, retry, parallel = this.options.parallel } = given;
    for (const each of [this.life.signal, signal]) each?.throwIfAborted();
    const own = new AbortController();
    const stop = () => own.abort(signal?.reason);
    signal?.addEventListener('abort', stop);
    const run = runPasses(
      this.transport(),
      inputs,
      { signal: own.signal, onProgress, isolate, retry, parallel },
      outcomes,
    );
    this.runs.set(own, run);
    return run.finally(() => {
      signal?.removeEventListener('abort', stop);
      this.runs.delete(own);
    });
  }

  /** Cancels the jobs under way. */
  close(reason: unknown = new CryptoGcnError('the client is closed')): Promise<void> {
    this.closing ??= (async () => {
      this.options.signal?.removeEventListener('abort', this.onAbort);
      for (const controller of [this.life, ...this.runs.keys()]) controller.abort(reason);
      await Promise.allSettled(this.runs.values());
      await this.keys.close();
      this.connection.close();
    })();
    return this.closing;
  }

  private readonly onAbort = () => void this.close(this.options.signal?.reason);

  private transport(): Transport {
    return {
      ...batchingOf(this.spec),
      task: 'evaluating on the server',
      passesAtOnce: DEFAULT_PARALLEL,
      mostFailures: MOST_FAILURES,
      observed: true,
      runPass: (inputs, options) =>
        this.keys.use((keys, react) =>
          this.remote.runPass(keys, inputs, options).catch(async (error) => {
            if (error instanceof PassError && options.isolate && inputs.length > 1) await react();
            throw error;
          }),
        ),
    };
  }
}
