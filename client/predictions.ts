/** The answer for one clip, as `predict`, `decrypt` and `query` give it. */
import { argMax } from '../common/arrays.js';
import type { Outcome } from './isolate.js';

/** `label` is the predicted class's index. A clip that overflowed has an `error` and no label. */
export type Prediction = { id: string } & ({ label: number; className: string; logits: number[] } | { error: string });

export function toPrediction(id: string, outcome: Outcome, classNames: readonly string[]): Prediction {
  if ('error' in outcome) return { id, error: outcome.error };
  const label = argMax(outcome.logits);
  return { id, label, className: classNames[label], logits: outcome.logits };
}
