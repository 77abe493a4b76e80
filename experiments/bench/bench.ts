/** The benchmark: its parts, one after another, into one manifest. All figures are measured but the baseline's. */
import { InputError } from '../../common/errors.js';
import { type ManifestHeader, manifestHeader } from '../../common/manifest.js';
import type { Observer } from '../../common/progress.js';
import { loadAddon } from '../../native/addon.js';
import { syntheticPaperModel } from '../synthetic-model.js';
import { benchLargeArray, benchSkeletonParsing } from './data.js';
import {
  benchInference,
  FURTHER_CASES,
  HEADLINE,
  type InferenceCase,
  type InferenceResult,
  ONE_THREAD,
} from './inference.js';
import { type Baseline, benchBaseline, benchKernels, type KernelFigures } from './kernels.js';
import type { BenchPart } from './parts.js';
import { benchService, type ServiceFigures } from './service.js';
import { benchTraining, type TrainingFigures } from './training.js';

/** All threads and one thread take turns this many times, since a shared machine's speed drifts. */
const HEADLINE_RUNS = 5;

export interface BenchManifest extends ManifestHeader {
  kind: 'bench';
  config: { parts: BenchPart[] };
  /** Weights, clips and files are all generated, from fixed seeds. */
  data: { synthetic: true };
  instructionSet: string;
  threads: number;
  baseline?: Baseline;
  /** The ratios are of medians. */
  headline?: {
    runs: { seconds: number; oneThreadSeconds: number }[];
    timesFasterThanBaseline: number;
    timesFasterThanOneThread: number;
  };
  inference: InferenceResult[];
  kernels?: KernelFigures;
  service?: ServiceFigures;
  training?: TrainingFigures;
  skeletonParsing?: Awaited<ReturnType<typeof benchSkeletonParsing>>;
  largeArray?: Awaited<ReturnType<typeof benchLargeArray>>;
}

export async function bench(parts: BenchPart[], { onNotice }: Observer): Promise<BenchManifest> {
  const addon = loadAddon();
  if (!addon) throw new InputError('the benchmark measures the native engine, which is not built');
  const manifest: BenchManifest = {
    ...manifestHeader('bench'),
    config: { parts },
    data: { synthetic: true },
    inference: [],
    instructionSet: addon.instructionSet(),
    threads: addon.threads(),
  };
  const measure = <Figures>(name: string, work: () => Figures) => {
    onNotice?.(`measuring ${name}`);
    return work();
  };
  const infer = (which: InferenceCase) => measure(which.name, () => benchInference(which));
  if (parts.includes('headline') || parts.includes('kernels')) {
    const baseline = await measure('the baseline', benchBaseline);
    manifest.baseline = baseline;
    if (parts.includes('kernels'))
      manifest.kernels = measure('the kernels', () => benchKernels(addon, baseline.sealSeconds));
    if (parts.includes('headline')) {
      const runs: InferenceResult[][] = [];
      while (runs.length < HEADLINE_RUNS) runs.push([await infer(HEADLINE), await infer(ONE_THREAD)]);
      const [together, alone] = [0, 1].map((at) => median(runs.map((pair) => pair[at])));
      manifest.inference.push(together, alone);
      manifest.headline = {
        runs: runs.map(([all, one]) => ({ seconds: all.seconds.infer, oneThreadSeconds: one.seconds.infer })),
        timesFasterThanBaseline: baseline.seconds / together.seconds.infer,
        timesFasterThanOneThread: alone.seconds.infer / together.seconds.infer,
      };
    }
  }
  if (parts.includes('scaling')) for (const which of FURTHER_CASES) manifest.inference.push(await infer(which));
  if (parts.includes('service'))
    manifest.service = await measure('keys and requests', () => benchService(syntheticPaperModel(HEADLINE)));
  if (parts.includes('training')) manifest.training = await measure('training', benchTraining);
  if (parts.includes('data')) {
    manifest.skeletonParsing = await measure('.skeleton parsing', benchSkeletonParsing);
    manifest.largeArray = await measure('an epoch over a 6 GB array', benchLargeArray);
  }
  return manifest;
}

function median(runs: InferenceResult[]): InferenceResult {
  return runs.toSorted((left, right) => left.seconds.infer - right.seconds.infer)[runs.length >> 1];
}
