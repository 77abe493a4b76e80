/** The client's end of HTTP: one request a socket, streamed both ways, with refusals as typed errors. */
import { stat } from 'node:fs/promises';
import { type IncomingMessage, request as plainRequest } from 'node:http';
import { request as secureRequest } from 'node:https';
import { Readable } from 'node:stream';
import type { z } from 'zod';
import { CryptoGcnError, fileError, InputError, messageOf, systemCode } from '../common/errors.js';
import { parseJson } from '../common/json.js';
import { validate } from '../common/schema.js';
import { BINARY, errorSchema, ServiceError } from '../protocol/api.js';
import type { Chunks } from '../protocol/files/container.js';
import { fileChunks } from '../protocol/files/disk.js';

const SILENCE_MS = 60_000;
const MAX_JSON_BYTES = 16e6;

/** What a proxy answers while the server behind it is away. */
const GATEWAY_STATUSES = [502, 503, 504];

const NETWORK_CAUSES: Record<string, string> = {
  ECONNREFUSED: 'nothing listens there',
  ECONNRESET: 'the connection was cut',
  EPIPE: 'the connection was cut',
  ENOTFOUND: 'no such host',
};

/** The server did not answer. It may later. */
export class Unreachable extends CryptoGcnError {}

export interface Body {
  chunks: Chunks;
  length: number;
}

export async function fileBody(path: string): Promise<Body> {
  const { size } = await stat(path).catch((error) => Promise.reject(fileError(path, error)));
  return { chunks: fileChunks(path), length: size };
}

export interface Call {
  method: 'GET' | 'POST' | 'DELETE';
  /** Below the server's URL. */
  path: string;
  body?: Body;
  signal?: AbortSignal;
}

export class Connection {
  readonly base: URL;

  constructor(
    url: string,
    private readonly token: string | undefined,
  ) {
    const base = URL.canParse(url) ? new URL(url) : undefined;
    if (!base || !/^https?:$/.test(base.protocol)) {
      throw new InputError(`--url: expected a URL such as http://127.0.0.1:8080, got ${url}`);
    }
    this.base = new URL(base.pathname.replace(/\/?$/, '/'), base.origin);
  }

  urlOf(path: string): string {
    return new URL(path, this.base).href;
  }

  async json<Schema extends z.ZodType>(call: Call, schema: Schema): Promise<z.output<Schema>> {
    const source = this.urlOf(call.path);
    return validate(schema, parseJson((await this.bytes(call, MAX_JSON_BYTES)).toString(), source), source);
  }

  /** The body of a successful answer. */
  async bytes(call: Call, maxBytes: number): Promise<Buffer> {
    const url = this.urlOf(call.path);
    const { response, bytes } = await this.exchange(call, url, maxBytes).catch((cause) => {
      if (cause instanceof CryptoGcnError || call.signal?.aborted) throw cause;
      throw new Unreachable(`${this.base.href}: ${NETWORK_CAUSES[systemCode(cause) ?? ''] ?? messageOf(cause)}`, {
        cause,
      });
    });
    if (succeeded(response)) return bytes;
    const problem = problemIn(bytes);
    const retryAfter = Number(response.headers['retry-after']) || undefined;
    const hint = problem?.code === 'unauthorized' ? '; give --token-file or set CRYPTOGCN_TOKEN' : '';
    if (problem && problem.code !== 'unavailable') {
      throw new ServiceError(problem.code, `${url}: ${problem.message}${hint}`, retryAfter);
    }
    const message = `${url}: ${problem?.message ?? `answers with status ${response.statusCode}, and not as cryptogcn does`}`;
    throw GATEWAY_STATUSES.includes(response.statusCode ?? 0) ? new Unreachable(message) : new InputError(message);
  }

  /** A refusal may come while the body is still being sent. The sending then stops. */
  private async exchange({ method, body, signal }: Call, url: string, maxBytes: number) {
    const headers = {
      // A server that is told to close does so on refusing, and the refusal is lost under the rest of the body.
      connection: 'keep-alive',
      ...(this.token !== undefined && { authorization: `Bearer ${this.token}` }),
      ...(body && { 'content-type': BINARY, 'content-length': body.length }),
    };
    const send = this.base.protocol === 'https:' ? secureRequest : plainRequest;
    const request = send(url, { method, headers, signal, agent: false, timeout: SILENCE_MS });
    const source = Readable.from(body?.chunks ?? []);
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        request.on('response', resolve).on('error', reject);
        request.on('timeout', () => request.destroy(new Error(`no answer in ${SILENCE_MS / 1000} s`)));
        source.on('error', reject).pipe(request);
      });
      const limit = succeeded(response) ? maxBytes : MAX_JSON_BYTES;
      const chunks: Buffer[] = [];
      let length = 0;
      for await (const chunk of response) {
        length += chunk.length;
        if (length > limit) throw new InputError(`${url}: oversized: the answer has more than ${limit} bytes`);
        chunks.push(chunk);
      }
      return { response, bytes: Buffer.concat(chunks) };
    } finally {
      source.destroy();
      request.destroy();
    }
  }
}

function succeeded({ statusCode = 0 }: IncomingMessage): boolean {
  return statusCode >= 200 && statusCode < 300;
}

function problemIn(bytes: Buffer) {
  try {
    return errorSchema.parse(JSON.parse(bytes.toString())).error;
  } catch {
    return undefined;
  }
}
