/** What the benchmark can run. Apart from the code that runs it, so that the command line can list it at once. */
import type { PaperShape } from '../synthetic-model.js';

export const BENCH_PARTS = [
  'peers',
  'headline',
  'small',
  'batch',
  'kernels',
  'service',
  'training',
  'data',
  'stream',
  'rooms',
  'pose',
  'slow',
] as const;

export type BenchPart = (typeof BENCH_PARTS)[number];

/** One of the paper's networks, or the name of a shipped config. */
export type ModelChoice = PaperShape | string;

export interface InferenceCase {
  name: string;
  title: string;
  part: BenchPart;
  model: ModelChoice;
  batch: number;
  /** Runs of `keygen` and of `infer` for each build. */
  repeats: number;
  /** By default all. A case that sets it is not run on the other build. */
  threads?: number;
  /** The config that the first release runs in place of `model`, which it cannot read. */
  rival?: string;
  /** How many times as fast as the release it should be. */
  speedUp?: number;
}

/** The paper does not say which activation it prunes. This one is in the middle: the last would save far more. */
const MIDDLE_PRUNED: PaperShape = { width: 64, pruned: [2] };
const FIRST_PRUNED: PaperShape = { width: 64, pruned: [0] };

const headline = { part: 'headline', batch: 1, repeats: 5, speedUp: 1.5 } as const;
const batch = { part: 'batch', batch: 8, repeats: 3, speedUp: 2.5 } as const;
const small = { part: 'small', batch: 1, repeats: 5, speedUp: 2 } as const;
const slow = { part: 'slow', batch: 1, repeats: 1 } as const;

export const HEADLINE: InferenceCase = { ...headline, name: '64', title: '64-STGCN-3', model: MIDDLE_PRUNED };

/** The peers are priced on one thread, so this is what they are compared with. */
export const ONE_THREAD: InferenceCase = {
  name: '64-one-thread',
  title: '64-STGCN-3, one thread',
  part: 'peers',
  model: MIDDLE_PRUNED,
  batch: 1,
  repeats: 3,
  threads: 1,
};

export const CASES: readonly InferenceCase[] = [
  ONE_THREAD,
  HEADLINE,
  { ...headline, name: '64-first', title: '64-STGCN-3, first pruned', model: FIRST_PRUNED },
  { ...batch, name: '64-batch', title: '64-STGCN-3, batch of 8', model: MIDDLE_PRUNED },
  { ...batch, name: '64-first-batch', title: '64-STGCN-3, first pruned, batch of 8', model: FIRST_PRUNED },
  { ...small, name: 'nw-ucla-best', title: 'nw-ucla-best', model: 'nw-ucla-best' },
  { ...small, name: 'nw-ucla-32', title: 'nw-ucla-32', model: 'nw-ucla-32' },
  { ...small, name: 'live', title: 'live', model: 'live', rival: 'nw-ucla-best', speedUp: 15 },
  { ...slow, name: '64-unpruned', title: '64-STGCN-3, unpruned', model: { width: 64, pruned: [] } },
  { ...slow, name: '64-long', title: '64-STGCN-3, 2,560 frames', model: { ...MIDDLE_PRUNED, frames: 2560 } },
  { ...slow, name: '128', title: '128-STGCN-3', model: { ...MIDDLE_PRUNED, width: 128 } },
];
