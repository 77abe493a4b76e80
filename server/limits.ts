/** How much the service takes on, and for how long. */
import type { PlanSummary } from '../he/summary.js';

const DEFAULT_KEY_SETS = 3;
const DEFAULT_PASSES = 5;
const DEFAULT_SPARE_BYTES = 1e9;
const MAX_RETRY_SECONDS = 60;

/** A held job counts against no quota and cannot be stopped halfway, so it must be small and quick. */
const HELD = { bytes: 1e6, seconds: 0.25 };

export interface LimitOptions {
  /** Jobs that may wait or run. Default 64. */
  maxQueue?: number;
  /** Clips in one job. Default 1024. */
  maxClips?: number;
  /** What one client may store. By default three sets of keys, five passes and 1 GB. */
  quotaBytes?: number;
  /** Keys are kept this long after their last use. Default a day. */
  keySeconds?: number;
  /** A job is kept this long after its end. Default an hour. */
  resultSeconds?: number;
}

export interface Limits extends Required<LimitOptions> {
  retryAfterSeconds: number;
  /** The size of the smallest request. */
  passBytes: number;
  /** A job of at most so many clips may be held in memory. It is 0 for a model whose pass is slow or large. */
  heldClips: number;
}

export function chooseLimits(options: LimitOptions, plan: PlanSummary): Limits {
  const {
    maxQueue = 64,
    maxClips = Math.max(1024, plan.clipsPerPass),
    keySeconds = 86_400,
    resultSeconds = 3600,
  } = options;
  const passBytes = plan.requestBytes / plan.passes;
  const { quotaBytes = DEFAULT_KEY_SETS * plan.keyBytes + DEFAULT_PASSES * passBytes + DEFAULT_SPARE_BYTES } = options;
  const retryAfterSeconds = Math.min(MAX_RETRY_SECONDS, Math.ceil(plan.predictedSeconds / plan.passes));
  const isQuick = passBytes <= HELD.bytes && plan.predictedSeconds / plan.passes <= HELD.seconds;
  const heldClips = isQuick ? plan.clipsPerPass : 0;
  return { maxQueue, maxClips, quotaBytes, keySeconds, resultSeconds, retryAfterSeconds, passBytes, heldClips };
}
