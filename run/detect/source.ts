/** What answers for windows: a model on this machine, or a server. */

import type { OpenClient } from '../../client/connect.js';
import type { Classifier } from '../../client/stream.js';
import type { Observer } from '../../common/progress.js';
import type { InputSpec } from '../../data/prepare/preprocess.js';
import { inputSpec, type Model } from '../../model/model.js';
import type { Security } from '../../protocol/files/client-file.js';
import { reachServer, type ServerOptions } from '../client/platform.js';
import type { EncryptedRun, EncryptionOptions } from '../predict.js';
import { type LocalClassifier, openLocal } from './local.js';

interface ModelSource {
  model: Model;
  /** `batch` is the most windows in a pass. */
  encrypted?: boolean | EncryptionOptions;
}

export type AnswerSource = ModelSource | ServerOptions;

/** How the windows were encrypted, if they were. */
export type SourceFacts = Partial<EncryptedRun & Security & { keys: string }>;

interface OpenSource {
  input: InputSpec;
  /** For about so many windows; undefined for a stream. It takes the place of the one opened before. */
  open(windows: number | undefined): Promise<Classifier>;
  facts(): SourceFacts;
}

type Work<Result> = (opened: OpenSource) => Promise<Result>;

/** Whatever `work` opens is closed after it. */
export function withSource<Result>(source: AnswerSource & Observer, work: Work<Result>): Promise<Result> {
  return 'url' in source ? withServer(source, work) : withModel(source, work);
}

async function withServer<Result>(options: ServerOptions, work: Work<Result>): Promise<Result> {
  // Progress is told for all windows together, and not for each pass.
  const { spec, security, keys, openClient } = await reachServer({ ...options, onProgress: undefined });
  let client: OpenClient | undefined;
  try {
    return await work({
      input: spec.input,
      async open() {
        client ??= await openClient();
        return client;
      },
      facts: () => ({ keys, ...security }),
    });
  } finally {
    await client?.close();
  }
}

async function withModel<Result>(source: ModelSource & Observer, work: Work<Result>): Promise<Result> {
  let local: LocalClassifier | undefined;
  try {
    return await work({
      input: inputSpec(source.model),
      async open(windows) {
        local?.close();
        local = undefined;
        local = await openLocal(source.model, source.encrypted, windows, source);
        return local;
      },
      facts: () => local?.run?.() ?? {},
    });
  } finally {
    local?.close();
  }
}
