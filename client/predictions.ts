/** The answer for one clip, as `predict`, `decrypt` and `query` give it. */
import { argMax } from '../common/arrays.js';
import type { Outcome } from './isolate.js';

/**
 * `label` is the predicted class's index. A clip that overflowed has an `error` and no label. So has one whose job failed,
 * and that one is `unfinished`: it may get an answer if it is sent again.
 */
export type Prediction = { id: string } & (
  | { label: number; className: string; logits: number[] }
  | { error: string; unfinished?: true }
);

export function toPrediction(id: string, outcome: Outcome, classNames: readonly string[]): Prediction {
  if ('error' in outcome) return { id, error: outcome.error };
  const label = argMax(outcome.logits);
  return { id, label, className: classNames[label], logits: outcome.logits };
}

/** Clips without an outcome are unfinished because of `failure`, which is thrown if that is all of them. */
export function toPredictions(
  ids: readonly string[],
  outcomes: readonly (Outcome | undefined)[],
  classNames: readonly string[],
  failure: Error | undefined,
): Prediction[] {
  if (failure && !outcomes.some(Boolean)) throw failure;
  return outcomes.map((outcome, at) =>
    outcome
      ? toPrediction(ids[at], outcome, classNames)
      : { id: ids[at], error: `unfinished: ${failure?.message}`, unfinished: true },
  );
}
