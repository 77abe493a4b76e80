/** The client as a library. It is the same everywhere; a `Platform` gives it HTTP and a place for its keys. */
import { z } from 'zod';
import { InputError } from '../common/errors.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import { isLoopback } from '../protocol/api.js';
import { clipsPerPass } from '../protocol/client-spec.js';
import {
  CLIENT_DOCUMENT,
  type ClientFile,
  requireOfferedSecurity,
  requireSecurity,
  type Security,
  type TrustOptions,
} from '../protocol/files/client-file.js';
import { decodeDocument } from '../protocol/files/document.js';
import { canonicalJson, shortId } from '../protocol/files/ids.js';
import { type GivenClip, prepareGiven } from './clips.js';
import { baseOf, Connection, type HttpClient, whileRateLimited } from './connection.js';
import { inputsOf, type RunOptions } from './driver.js';
import type { KeyStore } from './keys.js';
import { type Prediction, toPredictions } from './predictions.js';
import type { RemoteOptions } from './remote.js';
import { OpenServer } from './server-transport.js';
import { FrameStream, type StreamOptions } from './stream.js';

export interface ConnectOptions extends TrustOptions, RemoteOptions, RunOptions {
  token?: string;
  /** Where the keys last: a folder under Node, and the name of a database in a browser. */
  keys?: string;
  /** The client.json that the server's must equal: its content, or under Node its path. */
  client?: string | object;
  /** Stops the connecting, and later closes the client. */
  signal?: AbortSignal;
}

export interface ClassifyOptions extends RunOptions {
  /** A name for each clip; by default its index. The server gets none. */
  ids?: readonly string[];
}

export interface OpenClient extends Security {
  /** The identity of the compiled model. */
  model: string;
  classNames: string[];
  /** The clips that the model takes. */
  input: InputSpec;
  clipsPerPass: number;
  /** Where the keys are. */
  keys: string;
  /** Whether the server has lacked the evaluation keys. */
  readonly uploadedKeys: boolean;
  /** If only some of its jobs fail, their clips are marked `unfinished`. Calls may overlap. */
  classify(clips: readonly GivenClip[], options?: ClassifyOptions): Promise<Prediction[]>;
  /** A stream to push frames to. */
  stream(options?: StreamOptions): FrameStream;
  /** Cancels what is under way. The keys stay. */
  close(): Promise<void>;
}

export interface Platform {
  http(base: URL): HttpClient | Promise<HttpClient>;
  /** `place` is the option `keys`. */
  keyStore(spec: ClientFile, place: string | undefined): KeyStore;
  readClientFile(path: string): Promise<ClientFile>;
  /** How to give a token. */
  tokenAdvice: string;
}

/** A server whose model is known and accepted. No key is made before one of its functions is called. */
export interface Reached {
  spec: ClientFile;
  security: Security;
  keys: string;
  openServer(): Promise<OpenServer>;
  openClient(): Promise<OpenClient>;
}

export async function reach(platform: Platform, url: string | URL, options: ConnectOptions): Promise<Reached> {
  const base = baseOf(url);
  const { token, onNotice } = options;
  if (token !== undefined && base.protocol === 'http:' && !isLoopback(base.hostname)) {
    onNotice?.('over http the token travels in the clear; use https');
  }
  const connection = new Connection(base, await platform.http(base), { token, advice: platform.tokenAdvice });
  const { spec, source } = await fetchSpec(platform, connection, options).catch((error) => {
    connection.close();
    throw error;
  });
  const store = platform.keyStore(spec, options.keys);
  const isKnown = Boolean(spec.compact || options.client) || (await store.hasKeys());
  const security = (isKnown ? requireSecurity : requireOfferedSecurity)(spec, source, options);
  const openServer = () => OpenServer.open(connection, spec, store, options);
  const openClient = async () => clientOf(await openServer(), spec, security, store.place);
  return { spec, security, keys: store.place, openServer, openClient };
}

async function fetchSpec(platform: Platform, connection: Connection, options: ConnectOptions) {
  const { client, signal } = options;
  const name = typeof client === 'string' ? client : 'the option "client"';
  const expected =
    typeof client === 'string'
      ? await platform.readClientFile(client)
      : client && decodeDocument(CLIENT_DOCUMENT, client, name);
  const path = 'v1/client.json';
  const source = connection.urlOf(path);
  const served = await whileRateLimited(() => connection.json({ method: 'GET', path, signal }, z.unknown()), options);
  const spec = decodeDocument(CLIENT_DOCUMENT, served, source);
  if (expected && canonicalJson(expected) !== canonicalJson(spec)) {
    const [theirs, ours] = [spec, expected].map(({ model }) => shortId(model));
    throw new InputError(`${source}: wrong model: it (${theirs}) differs from ${name} (${ours})`);
  }
  return { spec, source };
}

function clientOf(server: OpenServer, spec: ClientFile, security: Security, keys: string): OpenClient {
  const { model, classNames, input } = spec;
  const client: OpenClient = {
    model,
    classNames,
    input,
    clipsPerPass: clipsPerPass(spec),
    keys,
    ...security,
    get uploadedKeys() {
      return server.uploadedKeys;
    },
    async classify(clips, options = {}) {
      if (!Array.isArray(clips)) throw new InputError('classify: expected a list of clips, as in classify([clip])');
      const { ids = clips.map((_, clip) => String(clip)) } = options;
      if (ids.length !== clips.length) throw new InputError(`ids: expected ${clips.length}, got ${ids.length}`);
      const inputs = clips.map((clip, at) => prepareGiven(clip, input, `clips[${at}]`));
      const { outcomes, failure } = await server.run(inputsOf(inputs), options);
      return toPredictions(ids, outcomes, classNames, failure);
    },
    stream: (options) => new FrameStream(client, options),
    close: () => server.close(),
  };
  return client;
}
