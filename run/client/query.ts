/** The whole of the client's side over HTTP. Each pass is a job of its own, so that several workers can share a query. */
import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { Connection } from '../../client/connection.js';
import { isolateOverflows, type Outcome } from '../../client/isolate.js';
import { toPrediction } from '../../client/predictions.js';
import { Remote } from '../../client/remote.js';
import { chunks, range, sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Dataset } from '../../data/dataset.js';
import { checkFits, prepareClip } from '../../data/prepare/preprocess.js';
import { isLoopback } from '../../protocol/api.js';
import { clipsPerPass } from '../../protocol/client-spec.js';
import {
  CLIENT_DOCUMENT,
  type ClientFile,
  requireSecurity,
  type TrustOptions,
} from '../../protocol/files/client-file.js';
import { readDocument } from '../../protocol/files/disk.js';
import { decodeDocument } from '../../protocol/files/document.js';
import { canonicalJson, shortId } from '../../protocol/files/ids.js';
import { ensureEvaluationKeys, ensureSecretKey } from './keys.js';
import type { Answers } from './requests.js';

const DEFAULT_PARALLEL = 4;

export interface QueryOptions extends TrustOptions {
  url: string;
  token?: string;
  dataset: Dataset;
  /** Indices of the clips. By default all. */
  clips?: readonly number[];
  /** The folder of keys, which are made if it has none. By default one for the model in the user's data folder. */
  keys?: string;
  /** The path of a client.json that the server's must equal. */
  client?: string;
  /** Jobs to have on the server at a time. Default 4. */
  parallel?: number;
  /** Stops the query, and cancels its jobs. */
  signal?: AbortSignal;
}

export interface Queried extends Answers {
  model: string;
  keys: string;
  /** Whether the server lacked the evaluation keys. */
  uploadedKeys: boolean;
}

export async function query(options: QueryOptions): Promise<Queried> {
  const { dataset, onNotice, onProgress, clips = range(dataset.clips.length) } = options;
  const connection = new Connection(options.url, options.token);
  if (options.token !== undefined && connection.base.protocol === 'http:' && !isLoopback(connection.base.hostname)) {
    onNotice?.('over http the token travels in the clear; use https');
  }
  const { spec, security } = await fetchSpec(connection, options);
  checkFits(dataset, spec.input);
  const keys = options.keys ?? defaultKeysFolder(spec.model);
  const failure = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, failure.signal]) : failure.signal;
  const holder = await ensureSecretKey(spec, keys);
  try {
    const evaluationKeys = await ensureEvaluationKeys(holder, keys, {
      onProgress(event) {
        signal.throwIfAborted();
        onProgress?.(event);
      },
    });
    const remote = new Remote(connection, holder, evaluationKeys, { onNotice, onProgress, signal });
    const passes = chunks(clips, clipsPerPass(spec));
    const progress = passes.map(() => 0);
    const outcomes: Outcome[][] = [];
    const waiting = passes.entries();
    const takePasses = async () => {
      for (const [index, pass] of waiting) {
        signal.throwIfAborted();
        const report = (fraction: number) => {
          progress[index] = fraction;
          onProgress?.({ task: 'evaluating on the server', done: sum(progress), total: passes.length });
        };
        const inputs = pass.map((clip) => prepareClip(dataset.read(clip), spec.input));
        outcomes[index] = await isolateOverflows(inputs, (some) =>
          remote.runPass(some, (part) => report(0.999 * part)),
        );
        report(1);
      }
    };
    const lanes = range(Math.min(passes.length, options.parallel ?? DEFAULT_PARALLEL));
    await Promise.all(lanes.map(() => takePasses().catch((error) => failure.abort(error))));
    signal.throwIfAborted();
    const predictions = outcomes
      .flat()
      .map((outcome, at) => toPrediction(dataset.clips[clips[at]].id, outcome, spec.classNames));
    return { predictions, model: spec.model, keys, uploadedKeys: remote.uploads > 0, ...security };
  } finally {
    holder.client.close();
  }
}

async function fetchSpec(connection: Connection, options: QueryOptions) {
  const expected: ClientFile | undefined =
    options.client === undefined ? undefined : await readDocument(CLIENT_DOCUMENT, options.client);
  const path = 'v1/client.json';
  const source = connection.urlOf(path);
  const served = await connection.json({ method: 'GET', path, signal: options.signal }, z.unknown());
  const spec = decodeDocument(CLIENT_DOCUMENT, served, source);
  if (expected && canonicalJson(expected) !== canonicalJson(spec)) {
    const [theirs, ours] = [spec, expected].map(({ model }) => shortId(model));
    throw new InputError(`${source}: wrong model: it (${theirs}) differs from ${options.client} (${ours})`);
  }
  return { spec, security: requireSecurity(spec, source, options) };
}

function defaultKeysFolder(model: string): string {
  return join(process.env.XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'cryptogcn', 'keys', model);
}
