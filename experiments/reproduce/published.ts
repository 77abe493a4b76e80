/** The figures of Ran et al., "CryptoGCN" (NeurIPS 2022), rounded as its tables print them. Seconds are on one thread. */
import type { Part } from '../../he/circuit/circuit.js';
import type { OperationCounts } from '../../he/cost/workload.js';

export const PAPER_LAYOUTS = ['row-major', 'ama'] as const;
export type PaperLayout = (typeof PAPER_LAYOUTS)[number];

/** With the baseline of which it publishes only total counts. */
export const COUNTED_LAYOUTS = [...PAPER_LAYOUTS, 'fast-hear'] as const;
export type CountedLayout = (typeof COUNTED_LAYOUTS)[number];

const METHODS = ['CHET', 'Fast-HEAR', 'CryptoGCN'] as const;
export type Method = (typeof METHODS)[number];

/** Of 64-STGCN-3 with one activation pruned. */
export const PUBLISHED_LAYERS: Record<PaperLayout, Record<Part, OperationCounts>> = {
  'row-major': {
    spatial: { rot: 6900, pmult: 623_000, cmult: 0, add: 622_000 },
    temporal: { rot: 4000, pmult: 295_000, cmult: 0, add: 294_000 },
    pooling: { rot: 832, pmult: 0, cmult: 0, add: 896 },
    classifier: { rot: 60, pmult: 3800, cmult: 0, add: 3800 },
    activation: { rot: 0, pmult: 1300, cmult: 640, add: 640 },
  },
  ama: {
    spatial: { rot: 6000, pmult: 56_000, cmult: 0, add: 55_000 },
    temporal: { rot: 7700, pmult: 230_000, cmult: 0, add: 230_000 },
    pooling: { rot: 28, pmult: 0, cmult: 0, add: 96 },
    classifier: { rot: 240, pmult: 240, cmult: 0, add: 240 },
    activation: { rot: 0, pmult: 1000, cmult: 500, add: 1000 },
  },
};

export const PUBLISHED_CIPHERTEXTS = [
  { width: 64, layout: 'row-major', ciphertexts: 128, seconds: 2962.46 },
  { width: 64, layout: 'ama', ciphertexts: 100, seconds: 1863.96 },
  { width: 128, layout: 'row-major', ciphertexts: 256, seconds: 9589.59 },
  { width: 128, layout: 'ama', ciphertexts: 200, seconds: 4850.93 },
] as const;

/** Seconds for the whole batch. */
export const PUBLISHED_BATCHES = [
  { batch: 1, 'row-major': 2965.46, ama: 1863.95 },
  { batch: 2, 'row-major': 5931.92, ama: 2704.41 },
  { batch: 4, 'row-major': 11852.84, ama: 4390.66 },
  { batch: 8, 'row-major': 23703.68, ama: 7770.91 },
  { batch: 16, 'row-major': 45179.33, ama: 14535.23 },
] as const;

/** In the AMA layout. Accuracy is on NTU RGB+D, cross-view. */
export const PUBLISHED_PRUNING = [
  { width: 64, pruned: 0, levels: 21, ringDegree: 32768, modulusBits: 740, seconds: 4273.89, accuracy: 0.7425 },
  { width: 64, pruned: 1, levels: 19, ringDegree: 16384, modulusBits: 680, seconds: 1863.95, accuracy: 0.7312 },
  { width: 64, pruned: 2, levels: 17, ringDegree: 16384, modulusBits: 600, seconds: 1856.36, accuracy: 0.7021 },
  { width: 128, pruned: 0, levels: 21, ringDegree: 32768, modulusBits: 740, seconds: 10580.41, accuracy: 0.7531 },
  { width: 128, pruned: 1, levels: 19, ringDegree: 16384, modulusBits: 680, seconds: 4850.93, accuracy: 0.7378 },
  { width: 128, pruned: 2, levels: 17, ringDegree: 16384, modulusBits: 600, seconds: 4831.93, accuracy: 0.7136 },
] as const;

export const PUBLISHED_METHODS: { method: Method; batch: number; operations: OperationCounts }[] = [
  { method: 'CHET', batch: 1, operations: { rot: 16_000, pmult: 1_300_000, cmult: 1280, add: 1_290_000 } },
  { method: 'Fast-HEAR', batch: 1, operations: { rot: 12_000, pmult: 923_000, cmult: 1000, add: 922_000 } },
  { method: 'CryptoGCN', batch: 1, operations: { rot: 14_000, pmult: 287_000, cmult: 500, add: 287_000 } },
  { method: 'CHET', batch: 2, operations: { rot: 32_000, pmult: 2_600_000, cmult: 2560, add: 2_590_000 } },
  { method: 'Fast-HEAR', batch: 2, operations: { rot: 24_000, pmult: 1_840_000, cmult: 2000, add: 1_840_000 } },
  { method: 'CryptoGCN', batch: 2, operations: { rot: 16_000, pmult: 575_000, cmult: 1000, add: 574_000 } },
];
