/** One clip of 64-STGCN-3, really encrypted, in one of the paper's layouts and with its one-pruned parameters. */
import { maxDifference } from '../../common/arrays.js';
import { DecryptionError } from '../../common/errors.js';
import { manifestHeader } from '../../common/manifest.js';
import type { Observer } from '../../common/progress.js';
import { forward } from '../../model/forward.js';
import { modelFingerprint } from '../../model/model.js';
import { typicalInput } from '../../model/typical-input.js';
import { runEncrypted } from '../../run/predict.js';
import { syntheticPaperModel } from '../synthetic-model.js';
import { type CountedLayout, PUBLISHED_CIPHERTEXTS } from './published.js';
import { PRUNING_ORDER } from './shapes.js';

const WIDTH = 64;
const CLIP_SEED = 1;

export type FullRunManifest = Awaited<ReturnType<typeof runFullSize>>;

/** Refused unless `insecure` is set. All seconds but the plan's and the published ones are measured. */
export async function runFullSize(layout: CountedLayout, insecure: boolean, observer: Observer = {}) {
  const model = syntheticPaperModel({ width: WIDTH, pruned: PRUNING_ORDER.slice(0, 1) });
  const input = typicalInput(model, CLIP_SEED);
  const options = { layout, parameters: 'paper', insecure, engine: 'native' } as const;
  const { outcomes, ...run } = await runEncrypted(model, { count: 1, read: () => input }, options, observer);
  const peakMemoryBytes = 1024 * process.resourceUsage().maxRSS;
  const [outcome] = outcomes;
  if ('error' in outcome) throw new DecryptionError(outcome.error);
  return {
    ...manifestHeader('reproduce'),
    config: options,
    seed: CLIP_SEED,
    model: { fingerprint: modelFingerprint(model), architecture: model.architecture, synthetic: true },
    data: { synthetic: true, clips: 1 },
    ...run,
    peakMemoryBytes,
    /** Against the float64 forward pass. */
    maxLogitError: maxDifference(outcome.logits, forward(model, input)),
    publishedSeconds: PUBLISHED_CIPHERTEXTS.find((row) => row.width === WIDTH && row.layout === layout)?.seconds,
  };
}
