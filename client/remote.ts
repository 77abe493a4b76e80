/** Gets one pass evaluated by a server, through a full queue, dropped keys, a lost job and a restart. */
import { z } from 'zod';
import { InputError } from '../common/errors.js';
import { formatBytes } from '../common/units.js';
import { evaluationSecondsIn, type JobStatus, jobSchema, keysSchema, ServiceError } from '../protocol/api.js';
import type { ClientSpec } from '../protocol/client-spec.js';
import { maxMessageBytes, RESPONSE } from '../protocol/files/messages.js';
import { type Call, type Connection, type Reply, Unreachable } from './connection.js';
import type { PassControl } from './driver.js';
import type { Keys, SealedRequest, Watched } from './keys.js';
import type { Input } from './slots.js';
import { pause, unlessAborted } from './waiting.js';

/** The server answers the moment that a job ends, and otherwise after this long, with the job's progress. */
const WAIT_SECONDS = 1;

/** For a server that does not wait. */
const POLL_MS = { first: 20, growth: 1.3, longest: 1000 * WAIT_SECONDS };

const RETRY_MS = 500;
const DEFAULT_PATIENCE_SECONDS = 60;
const MAX_RETRY_SECONDS = 300;
const FAREWELL_MS = 2000;

/** A notice about the same wait is not repeated sooner. */
const NOTICE_INTERVAL_MS = 60_000;

/** How often a pass is submitted to a server that keeps losing it or its keys. */
const SUBMISSIONS = 5;

const NO_WORKER = 'the server has no worker, so nothing is evaluated until "cryptogcn worker" is started';

/** One pass that was answered. */
export interface Exchange {
  /** All that the server got. */
  request: Uint8Array;
  responseBytes: number;
  /** `evaluate` is the server's own figure, if it gives one. `total` is from the encryption to the decryption. */
  seconds: { encrypt: number; evaluate?: number; decrypt: number; total: number };
}

export interface RemoteOptions extends Watched {
  /** How long a server that is away is waited for. Default 60. */
  patienceSeconds?: number;
  onExchange?: (exchange: Exchange) => void;
}

const hasCode = (error: unknown, code: string): error is ServiceError =>
  error instanceof ServiceError && error.code === code;

export class Remote {
  uploads = 0;
  private readonly uploading = new Map<Keys, Promise<void>>();
  private readonly noticed = new Map<string, number>();

  constructor(
    private readonly connection: Connection,
    private readonly spec: ClientSpec,
    private readonly options: RemoteOptions,
  ) {}

  /** Uploads the evaluation keys unless the server has them. */
  async offer(keys: Keys): Promise<void> {
    const call: Call = { method: 'GET', path: 'v1/keys', signal: this.options.signal };
    const listSchema = z.object({ keys: z.array(keysSchema) });
    const held = await this.patiently(() => this.connection.json(call, listSchema), call);
    if (!held.keys.some(({ key }) => key === keys.id)) await this.upload(keys);
  }

  /** Frees the quota that evaluation keys take. They can be uploaded again. */
  withdraw(keys: Keys): Promise<void> {
    return this.remove(`v1/keys/${keys.id}`);
  }

  /** The logits of at most a pass of clips. Throws a PassError where they overflow. An abort cancels the job. */
  async runPass(keys: Keys, inputs: readonly Input[], options: PassControl): Promise<number[][]> {
    const started = performance.now();
    const request = await unlessAborted(keys.encrypt(inputs), options.signal);
    const { content, header } = await this.submit(keys, request, options);
    const answered = performance.now();
    const logits = await keys.decrypt(request.header, content, `${this.connection.urlOf('v1/jobs')}: the result`);
    const [decrypt, total] = [answered, started].map((since) => (performance.now() - since) / 1000);
    this.options.onExchange?.({
      request: request.bytes,
      responseBytes: content.length,
      seconds: { encrypt: request.seconds, evaluate: evaluationSecondsIn(header('server-timing')), decrypt, total },
    });
    return logits;
  }

  private async submit(keys: Keys, request: SealedRequest, options: PassControl): Promise<Reply> {
    for (let submission = 1; ; submission++) {
      const { uploads } = this;
      try {
        return await this.runJob(request, options);
      } catch (error) {
        const dropped = hasCode(error, 'keys_missing');
        if (submission === SUBMISSIONS || !(dropped || hasCode(error, 'not_found'))) throw error;
        if (dropped && uploads === this.uploads) await unlessAborted(this.sharedUpload(keys), options.signal);
      }
    }
  }

  /** Passes that miss the keys together share one upload. */
  private sharedUpload(keys: Keys): Promise<void> {
    const upload = this.uploading.get(keys) ?? this.upload(keys).finally(() => this.uploading.delete(keys));
    this.uploading.set(keys, upload);
    return upload;
  }

  private async upload(keys: Keys): Promise<void> {
    const { signal, onProgress } = this.options;
    await this.patiently(
      async () => {
        const { chunks, length } = await keys.evaluationKeys();
        const report = (done: number) =>
          onProgress?.({ task: 'uploading keys', done, total: length, detail: formatBytes(length) });
        async function* counted() {
          let done = 0;
          for await (const chunk of chunks) {
            report(done);
            yield chunk;
            done += chunk.length;
          }
        }
        const body = { chunks: counted(), length };
        await this.connection.json({ method: 'POST', path: 'v1/keys', body, signal }, keysSchema);
        report(length);
      },
      { signal },
    ).catch((error) => {
      throw hasCode(error, 'invalid') || hasCode(error, 'oversized')
        ? new InputError(`${keys.place}: ${error.message}. ${keys.repairAdvice}`)
        : error;
    });
    this.uploads++;
  }

  private async runJob({ header, bytes }: SealedRequest, options: PassControl): Promise<Reply> {
    const { connection } = this;
    const { signal } = options;
    const maxBytes = maxMessageBytes(RESPONSE.layout(this.spec, header));
    const body = { chunks: [bytes], length: bytes.length };
    const call: Call = { method: 'POST', path: `v1/jobs?wait=${WAIT_SECONDS}`, body, signal };
    const reply = await this.patiently(() => connection.send(call, maxBytes), options);
    if (reply.status === 200) return reply;
    const accepted = connection.read(call, reply, jobSchema);
    const path = `v1/jobs/${accepted.id}`;
    try {
      await this.follow(accepted, path, options);
      const fetching: Call = { method: 'GET', path: `${path}/result`, signal };
      return await this.patiently(() => connection.send(fetching, maxBytes), options);
    } finally {
      await this.remove(path);
    }
  }

  private async follow(accepted: JobStatus, path: string, options: PassControl): Promise<void> {
    const { signal, onFraction } = options;
    const call: Call = { method: 'GET', path: `${path}?wait=${WAIT_SECONDS}`, signal };
    let job = accepted;
    let nextCall = 0;
    for (let gap = POLL_MS.first; job.state !== 'done'; gap = Math.min(POLL_MS.longest, gap * POLL_MS.growth)) {
      if (job.state === 'failed') {
        const { code = 'failed', message = 'no cause given' } = job.error ?? {};
        throw new ServiceError(code, `${this.connection.urlOf(path)}: the job failed: ${message}`);
      }
      if (job.workers === 0) this.noteWait(`${this.connection.base.href}: ${NO_WORKER}`);
      onFraction(job.progress);
      if (nextCall > performance.now()) await pause(nextCall - performance.now(), signal);
      nextCall = performance.now() + gap;
      job = await this.patiently(() => this.connection.json(call, jobSchema), options);
    }
  }

  /** What cannot be removed expires. */
  private async remove(path: string): Promise<void> {
    const signal = AbortSignal.timeout(FAREWELL_MS);
    await this.connection.send({ method: 'DELETE', path, signal }).catch(() => undefined);
  }

  /** Waits for a full queue as long as it takes, and for a server that is away as long as the patience lasts. */
  private async patiently<Result>(
    call: () => Promise<Result>,
    { signal, retry = true }: Partial<PassControl>,
  ): Promise<Result> {
    const { patienceSeconds = DEFAULT_PATIENCE_SECONDS } = this.options;
    let awaySince: number | undefined;
    for (;;) {
      try {
        return await call();
      } catch (error) {
        const full = hasCode(error, 'queue_full');
        if (!retry || (!full && !(error instanceof Unreachable))) throw error;
        awaySince = full ? undefined : (awaySince ?? performance.now());
        if (awaySince !== undefined && performance.now() - awaySince >= 1000 * patienceSeconds) throw error;
        this.noteWait(error.message);
        await pause(full ? 1000 * Math.min(MAX_RETRY_SECONDS, error.retryAfterSeconds ?? 1) : RETRY_MS, signal);
      }
    }
  }

  private noteWait(cause: string): void {
    const now = performance.now();
    for (const [earlier, when] of this.noticed) if (now - when > NOTICE_INTERVAL_MS) this.noticed.delete(earlier);
    if (this.noticed.has(cause)) return;
    this.noticed.set(cause, now);
    this.options.onNotice?.(`${cause}; waiting`);
  }
}
