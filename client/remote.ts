/** Gets one pass evaluated by a server, through a full queue, dropped keys, a lost job and a restart. */
import { setTimeout } from 'node:timers/promises';
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { formatBytes } from '../common/units.js';
import { type JobStatus, jobSchema, keysSchema, ServiceError } from '../protocol/api.js';
import { randomId } from '../protocol/files/ids.js';
import {
  blaming,
  type ClipsHeader,
  checkSameKey,
  encodeMessage,
  maxMessageBytes,
  openMessage,
  REQUEST,
  RESPONSE,
} from '../protocol/files/messages.js';
import { toRecord } from '../protocol/seal/records.js';
import type { Keyholder } from '../run/client/keys.js';
import { type Connection, fileBody, Unreachable } from './connection.js';

const POLL_MS = { first: 20, growth: 1.3, longest: 1000 };
const RETRY_MS = 500;
const PATIENCE_MS = 60_000;
const MAX_RETRY_SECONDS = 300;
const FAREWELL_MS = 2000;

/** How often a pass is submitted to a server that keeps losing it or its keys. */
const SUBMISSIONS = 5;

const hasCode = (error: unknown, code: string): error is ServiceError =>
  error instanceof ServiceError && error.code === code;

export class Remote {
  uploads = 0;
  private uploading = Promise.resolve();
  private readonly noticed = new Set<string>();

  /** `keys` is the path of the holder's evaluation keys. An abort cancels the jobs under way. */
  constructor(
    private readonly connection: Connection,
    private readonly holder: Keyholder,
    private readonly keys: string,
    private readonly options: Observer & { signal?: AbortSignal },
  ) {}

  /** The logits of at most a pass of clips. Throws a PassError where they overflow. */
  async runPass(inputs: readonly Float32Array[], onProgress: (fraction: number) => void): Promise<number[][]> {
    const { spec, key, client } = this.holder;
    const header = { model: spec.model, key, request: randomId(), clips: inputs.length };
    const parts: Uint8Array[] = [];
    for await (const part of encodeMessage(
      REQUEST,
      header,
      client.encrypt(inputs).map((bytes) => toRecord(spec, bytes)),
    ))
      parts.push(part);
    const request = Buffer.concat(parts);
    for (let submission = 1; ; submission++) {
      const uploading = this.uploading;
      await uploading;
      try {
        const { result, source } = await this.runJob(request, header, onProgress);
        return blaming(source, () => client.decrypt(result, inputs.length));
      } catch (error) {
        const dropped = hasCode(error, 'keys_missing');
        if (submission === SUBMISSIONS || !(dropped || hasCode(error, 'not_found'))) throw error;
        // Passes that miss the keys together share one upload.
        if (dropped && this.uploading === uploading) this.uploading = this.uploadKeys();
      }
    }
  }

  private async uploadKeys(): Promise<void> {
    const { signal, onProgress } = this.options;
    await this.patiently(async () => {
      const { chunks, length } = await fileBody(this.keys);
      async function* counted() {
        let done = 0;
        for await (const chunk of chunks) {
          yield chunk;
          done += chunk.length;
          onProgress?.({ task: 'uploading keys', done, total: length, detail: formatBytes(length) });
        }
      }
      const body = { chunks: counted(), length };
      await this.connection.json({ method: 'POST', path: 'v1/keys', body, signal }, keysSchema);
    }).catch((error) => {
      throw hasCode(error, 'invalid') || hasCode(error, 'oversized')
        ? new InputError(`${this.keys}: ${error.message}. Remove this file to have it made again`)
        : error;
    });
    this.uploads++;
  }

  private async runJob(request: Buffer, header: ClipsHeader, onProgress: (fraction: number) => void) {
    const { connection } = this;
    const { spec } = this.holder;
    const { signal } = this.options;
    const body = { chunks: [request], length: request.length };
    const accepted = await this.patiently(() =>
      connection.json({ method: 'POST', path: 'v1/jobs', body, signal }, jobSchema),
    );
    const path = `v1/jobs/${accepted.id}`;
    try {
      await this.follow(accepted, path, onProgress);
      const call = { method: 'GET', path: `${path}/result`, signal } as const;
      const bytes = await this.patiently(() => connection.bytes(call, maxMessageBytes(RESPONSE.layout(spec, header))));
      const source = connection.urlOf(call.path);
      const response = await openMessage(RESPONSE, spec, [bytes], source);
      checkSameKey(response, header.key, 'the request');
      if (response.header.request !== header.request || response.header.clips !== header.clips) {
        throw new InputError(`${source}: answers another request`);
      }
      return { result: (await response.records.next()).value, source };
    } finally {
      await connection
        .bytes({ method: 'DELETE', path, signal: AbortSignal.timeout(FAREWELL_MS) }, 0)
        .catch(() => undefined);
    }
  }

  private async follow(accepted: JobStatus, path: string, onProgress: (fraction: number) => void): Promise<void> {
    const { signal } = this.options;
    let job = accepted;
    for (let pause = POLL_MS.first; job.state !== 'done'; pause = Math.min(POLL_MS.longest, pause * POLL_MS.growth)) {
      if (job.state === 'failed') {
        const { code = 'failed', message = 'no cause given' } = job.error ?? {};
        throw new ServiceError(code, `${this.connection.urlOf(path)}: the job failed: ${message}`);
      }
      await setTimeout(pause, undefined, { signal });
      job = await this.patiently(() => this.connection.json({ method: 'GET', path, signal }, jobSchema));
      onProgress(job.progress);
    }
  }

  /** Waits for a full queue as long as it takes, and for a server that is away up to a minute. */
  private async patiently<Result>(call: () => Promise<Result>): Promise<Result> {
    let awaySince: number | undefined;
    for (;;) {
      try {
        return await call();
      } catch (error) {
        const full = hasCode(error, 'queue_full');
        if (!full && !(error instanceof Unreachable)) throw error;
        awaySince = full ? undefined : (awaySince ?? performance.now());
        if (awaySince !== undefined && performance.now() - awaySince > PATIENCE_MS) throw error;
        if (!this.noticed.has(error.message)) this.options.onNotice?.(`${error.message}; waiting`);
        this.noticed.add(error.message);
        const pause = full ? 1000 * Math.min(MAX_RETRY_SECONDS, error.retryAfterSeconds ?? 1) : RETRY_MS;
        await setTimeout(pause, undefined, { signal: this.options.signal });
      }
    }
  }
}
