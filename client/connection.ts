/** The client's end of HTTP, under Node or in a browser: answers of a bounded size, and refusals as typed errors. */
import type { z } from 'zod';
import type { Chunks } from '../common/chunks.js';
import { CryptoGcnError, InputError, messageOf } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { validate } from '../common/schema.js';
import { formatBytes } from '../common/units.js';
import { BINARY, errorSchema, ServiceError, STATUS_OF } from '../protocol/api.js';
import { concatenate } from '../protocol/seal/format.js';
import { pause } from './waiting.js';

/** An HTTP client gives up on a server that says nothing for this long. */
export const SILENCE_MS = 60_000;

const MAX_JSON_BYTES = 16e6;
const MAX_RETRY_SECONDS = 300;

/** What a proxy answers while the server behind it is away. */
const GATEWAY_STATUSES = [502, 503, 504];

/** The server did not answer. It may later. */
export class Unreachable extends CryptoGcnError {}

export interface CallBody {
  chunks: Chunks;
  length: number;
}

export interface Call {
  method: 'GET' | 'POST' | 'DELETE';
  /** Below the server's URL. */
  path: string;
  body?: CallBody;
  signal?: AbortSignal;
}

export interface Reply<Content = Uint8Array> {
  status: number;
  header(name: string): string | undefined;
  content: Content;
}

/** Carries calls to one server, and follows no redirect. An error's message is the cause, for a person. */
export interface HttpClient {
  /** The caller reads the content to its end, or breaks off. */
  send(url: string, headers: Record<string, string>, call: Call): Promise<Reply<AsyncIterable<Uint8Array>>>;
  close(): void;
}

export interface Credentials {
  token?: string;
  /** How to give a token, for the message that asks for one. */
  advice: string;
}

/** The server's URL as a folder, so that a proxy's path prefix is kept. */
export function baseOf(url: string | URL): URL {
  const base = URL.canParse(String(url)) ? new URL(url) : undefined;
  if (!base || !/^https?:$/.test(base.protocol)) {
    throw new InputError(`the server: expected a URL such as http://127.0.0.1:8080, got ${url}`);
  }
  base.pathname = base.pathname.replace(/\/?$/, '/');
  return new URL(base.origin + base.pathname);
}

export class Connection {
  constructor(
    readonly base: URL,
    private readonly http: HttpClient,
    private readonly credentials: Credentials,
  ) {
    if (/[^\t -~\x80-\xff]/.test(credentials.token ?? '')) {
      throw new InputError('the token holds a character that HTTP cannot carry, such as a line break');
    }
  }

  urlOf(path: string): string {
    return new URL(path, this.base).href;
  }

  async json<Schema extends z.ZodType>(call: Call, schema: Schema): Promise<z.output<Schema>> {
    return this.read(call, await this.send(call), schema);
  }

  read<Schema extends z.ZodType>({ path }: Call, { content }: Reply, schema: Schema): z.output<Schema> {
    const value = jsonIn(content);
    if (value === undefined) throw new InputError(`${this.urlOf(path)}: expected JSON; is this a cryptogcn server?`);
    return validate(schema, value, this.urlOf(path));
  }

  /** A successful answer. */
  async send(call: Call, maxBytes = MAX_JSON_BYTES): Promise<Reply> {
    const url = this.urlOf(call.path);
    const reply = await this.exchange(call, url, maxBytes).catch((cause) => {
      call.signal?.throwIfAborted();
      if (cause instanceof CryptoGcnError) throw cause;
      throw new Unreachable(`${this.base.href}: ${messageOf(cause)}`, { cause });
    });
    if (reply.status >= 200 && reply.status < 300) return reply;
    const problem = errorSchema.safeParse(jsonIn(reply.content)).data?.error;
    const retryAfter = retryAfterSeconds(reply);
    const hint = problem?.code === 'unauthorized' ? `; ${this.credentials.advice}` : '';
    if (problem && problem.code !== 'unavailable') {
      throw new ServiceError(problem.code, `${url}: ${problem.message}${hint}`, retryAfter);
    }
    if (reply.status === STATUS_OF.queue_full) {
      throw new ServiceError('queue_full', `${url}: a proxy limits the rate of requests (status 429)`, retryAfter);
    }
    if (reply.status === STATUS_OF.oversized && call.body) throw new InputError(`${url}: ${sizeAdvice(call.body)}`);
    const message = `${url}: ${problem?.message ?? `answers with status ${reply.status}, and not as cryptogcn does`}`;
    throw GATEWAY_STATUSES.includes(reply.status) ? new Unreachable(message) : new InputError(message);
  }

  close(): void {
    this.http.close();
  }

  private async exchange(call: Call, url: string, maxBytes: number): Promise<Reply> {
    call.signal?.throwIfAborted();
    const { token } = this.credentials;
    const headers = {
      ...(token !== undefined && { authorization: `Bearer ${token}` }),
      ...(call.body && { 'content-type': BINARY }),
    };
    const reply = await this.http.send(url, headers, call);
    const limit = reply.status === 200 ? maxBytes : MAX_JSON_BYTES;
    const chunks: Uint8Array[] = [];
    let length = 0;
    for await (const chunk of reply.content) {
      length += chunk.length;
      if (length > limit) throw new InputError(`${url}: oversized: the answer has more than ${limit} bytes`);
      chunks.push(chunk);
    }
    return { ...reply, content: concatenate(chunks) };
  }
}

/** The header holds seconds or a date. A date is measured against the answer's own, as our clock may differ. */
function retryAfterSeconds({ header }: Reply): number | undefined {
  const given = header('retry-after') ?? '';
  const now = Date.parse(header('date') ?? '') || Date.now();
  const seconds = Number.isNaN(Number(given)) ? (Date.parse(given) - now) / 1000 : Number(given);
  return seconds > 0 ? seconds : undefined;
}

/** With a little to spare, as the next body of its kind may be longer. */
function sizeAdvice({ length }: CallBody): string {
  const mebibytes = Math.ceil((1.05 * length) / 2 ** 20);
  return (
    `a proxy refuses a body of ${formatBytes(length)} (status 413). ` +
    `Let it pass ${mebibytes} MiB, which in nginx is "client_max_body_size ${mebibytes}m;"`
  );
}

/** Makes a call again for as long as it is answered by 429, each time after the wait that the answer asks for. */
export async function whileRateLimited<Result>(
  call: () => Promise<Result>,
  { signal, onNotice }: Observer & { signal?: AbortSignal },
): Promise<Result> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof ServiceError && error.code === 'queue_full')) throw error;
      if (attempt === 0) onNotice?.(`${error.message}; waiting`);
      await pause(1000 * Math.min(MAX_RETRY_SECONDS, error.retryAfterSeconds ?? 1), signal);
    }
  }
}

function jsonIn(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    return undefined;
  }
}

export async function bodyOf(chunks: Chunks): Promise<CallBody & { chunks: Uint8Array[] }> {
  const body: CallBody & { chunks: Uint8Array[] } = { chunks: [], length: 0 };
  for await (const chunk of chunks) {
    body.chunks.push(chunk);
    body.length += chunk.length;
  }
  return body;
}
