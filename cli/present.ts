/** Results that several commands show. */

import type { Prediction } from '../client/predictions.js';
import { softmax } from '../common/arrays.js';
import type { Scores } from '../common/scores.js';
import { formatPercent, formatSeconds } from '../common/units.js';
import type { PlanSummary } from '../he/summary.js';
import type { EncryptedRun } from '../run/predict.js';
import { formatTable } from './table.js';

export function presentPredictions(predictions: readonly Prediction[]): string {
  const rows = predictions.map((prediction) => {
    if ('error' in prediction) return [prediction.id, `no answer: ${prediction.error}`, '-'];
    const { id, label, className, logits } = prediction;
    return [id, className, formatPercent(softmax(logits)[label])];
  });
  return formatTable(rows, ['clip', 'class', 'softmax']);
}

/** A line for each class that was tested or predicted. `unit` is what was counted. */
export function presentScores(
  { perClass = [], balancedAccuracy, majorityAccuracy }: Partial<Scores>,
  unit = 'clip',
): string {
  const rows = perClass
    .filter(({ clips, precision }) => clips > 0 || precision !== null)
    .map(({ className, clips, recall, precision }) => [className, clips, percent(recall), percent(precision)]);
  return [
    formatTable(rows, ['class', `${unit}s`, 'recall', 'precision']),
    `Balanced accuracy ${percent(balancedAccuracy)}. Always naming the largest class scores ${percent(majorityAccuracy)}.`,
  ].join('\n');
}

export function percent(share: number | null | undefined): string {
  return typeof share === 'number' ? formatPercent(share) : '-';
}

export function presentSecurity({ insecure, securityBits }: Pick<PlanSummary, 'insecure' | 'securityBits'>): string {
  return insecure ? `INSECURE, about ${securityBits}-bit security (estimated)` : `${securityBits}-bit security`;
}

export function presentRun({
  engine,
  simulated,
  plan,
  seconds,
}: Pick<EncryptedRun, 'engine' | 'simulated' | 'plan' | 'seconds'>): string {
  const parameters = `${plan.layout} layout, N = ${plan.ringDegree}, ${plan.modulusBits}-bit modulus, ${presentSecurity(plan)}`;
  if (simulated) return `Simulated, with nothing encrypted: ${parameters}.`;
  const times = Object.entries(seconds).map(([phase, value]) => `${phase} ${formatSeconds(value)}`);
  return `Encrypted, on the ${engine} engine: ${parameters}.\nMeasured: ${times.join(', ')}.`;
}
