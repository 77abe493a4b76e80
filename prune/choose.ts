/** What each candidate would cost encrypted, and which one a budget picks. */
import { PlanError } from '../common/errors.js';
import { type PlanOptions, planEncryption } from '../he/plan.js';
import type { Model } from '../model/model.js';
import type { Candidate, PruneManifest } from './manifest.js';

type Cost = Omit<Candidate, 'file' | 'fingerprint' | 'pruned' | 'validationAccuracy' | 'possibleLoss'>;

export function encryptedCost(model: Model, options: PlanOptions): Cost {
  try {
    const { levels, ringDegree, modulusBits, securityBits, predictedSeconds } = planEncryption(model, options).summary;
    return { levels, ringDegree, modulusBits, securityBits, predictedSeconds };
  } catch (error) {
    if (!(error instanceof PlanError)) throw error;
    const unknown = { levels: null, ringDegree: null, modulusBits: null, securityBits: null, predictedSeconds: null };
    return { ...unknown, refusal: error.message };
  }
}

/** The points of accuracy that `after` loses against `before`. */
export function pointsLost(before: number, after: number): number {
  return Number((100 * (before - after)).toFixed(6));
}

/**
 * The fastest candidate within `maxAccuracyLoss` points of the first, or the most accurate within `maxLatency` seconds.
 * A loss is the larger of what validation shows and what its noise makes possible. Where none is within the budget, the one that is nearest to it.
 */
export function choose(
  candidates: readonly Candidate[],
  { maxAccuracyLoss, maxLatency }: Pick<PruneManifest['config'], 'maxAccuracyLoss' | 'maxLatency'>,
): Pick<PruneManifest, 'chosen' | 'withinBudget'> {
  const usable = candidates.flatMap(
    ({ validationAccuracy, possibleLoss = -Infinity, predictedSeconds: seconds }, index) =>
      seconds === null
        ? []
        : [
            {
              index,
              seconds,
              lost: Math.max(possibleLoss, pointsLost(candidates[0].validationAccuracy, validationAccuracy)),
            },
          ],
  );
  if (usable.length === 0) throw new PlanError(`no candidate can be encrypted: ${candidates.at(-1)?.refusal}`);
  const fastest = usable.toSorted((a, b) => a.seconds - b.seconds || a.lost - b.lost);
  const mostAccurate = usable.toSorted((a, b) => a.lost - b.lost || a.seconds - b.seconds);
  const within =
    maxLatency === null
      ? fastest.find(({ lost }) => lost <= (maxAccuracyLoss ?? 0))
      : mostAccurate.find(({ seconds }) => seconds <= maxLatency);
  const [nearest] = maxLatency === null ? mostAccurate : fastest;
  return { chosen: (within ?? nearest).index, withinBudget: within !== undefined };
}
