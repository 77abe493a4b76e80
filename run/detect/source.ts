/** What answers for windows: a model on this machine, or a server. */
import type { Classifier } from '../../client/stream.js';
import type { Observer } from '../../common/progress.js';
import type { InputSpec } from '../../data/prepare/preprocess.js';
import { inputSpec, type Model } from '../../model/model.js';
import type { EncryptedRun, EncryptionOptions } from '../predict.js';
import { type LocalClassifier, openLocal } from './local.js';

/** `encrypted.batch` is the most windows in a pass. */
export type Source = { model: Model; encrypted?: boolean | EncryptionOptions };

/** How the windows were encrypted, if they were. */
export type SourceFacts = Partial<EncryptedRun>;

interface OpenSource {
  input: InputSpec;
  /** For about so many windows; undefined for a stream. It takes the place of the one opened before. */
  open(windows: number | undefined): Promise<Classifier>;
  facts(): SourceFacts;
}

export async function withSource<Result>(
  source: Source & Observer,
  work: (opened: OpenSource) => Promise<Result>,
): Promise<Result> {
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
