/** Scores from a confusion matrix that an unequal data set cannot flatter, and what a user should be told of them. */
import { z } from 'zod';
import { sum } from './arrays.js';
import { formatPercent } from './units.js';

/** The normal distribution's 97.5th percentile. */
const DEVIATIONS = 1.959964;
const SHOWN_CLASSES = 5;

const share = z.number().min(0).max(1);

export const scoresSchema = z.object({
  /** Recall is null for a class without clips, and precision for one that is never predicted. */
  perClass: z.array(
    z.object({ className: z.string(), clips: z.int(), recall: share.nullable(), precision: share.nullable() }),
  ),
  /** The mean recall of the classes that have clips. */
  balancedAccuracy: share,
  /** The accuracy of always naming the class with the most clips. */
  majorityAccuracy: share,
  /** Around the accuracy, at 95%. */
  interval: z.object({ low: share, high: share }),
});

export type Scores = z.infer<typeof scoresSchema>;

/** Wilson's 95% interval for a share that was seen in `trials` independent trials. It is sound at 0 and 1 too. */
export function shareInterval(seen: number, trials: number): Scores['interval'] {
  if (trials === 0) return { low: 0, high: 1 };
  const pull = DEVIATIONS ** 2 / trials;
  const centre = (seen + pull / 2) / (1 + pull);
  const reach = Math.sqrt(pull * seen * (1 - seen) + pull ** 2 / 4) / (1 + pull);
  return { low: seen === 0 ? 0 : centre - reach, high: seen === 1 ? 1 : centre + reach };
}

/**
 * `confusion` counts by true class, then by predicted class. A row may end with one more count, of clips that got no
 * answer. Where the counted items are not independent, as overlapping windows are not, `trials` says how many are.
 */
export function scoresOf(confusion: readonly number[][], classNames: readonly string[], trials?: number): Scores {
  const perClass = classNames.map((className, label) => {
    const right = confusion[label][label];
    const clips = sum(confusion[label]);
    const predicted = sum(confusion.map((row) => row[label]));
    return { className, clips, recall: clips ? right / clips : null, precision: predicted ? right / predicted : null };
  });
  const total = sum(perClass.map(({ clips }) => clips));
  const recalls = perClass.flatMap(({ recall }) => recall ?? []);
  const accuracy = sum(confusion.map((row, label) => row[label])) / (total || 1);
  return {
    perClass,
    balancedAccuracy: sum(recalls) / (recalls.length || 1),
    majorityAccuracy: perClass.reduce((most, { clips }) => Math.max(most, clips), 0) / (total || 1),
    interval: shareInterval(accuracy, trials ?? total),
  };
}

/** What the accuracy alone would hide. Null stands for a run without test clips. `unit` is what was counted. */
export function scoreNotices(scores: Scores | null, unit = 'clip'): string[] {
  if (!scores)
    return [`nothing was tested: there is no test ${unit}, so no figure says how the model does on new data`];
  const { perClass, majorityAccuracy } = scores;
  const tested = perClass.filter(({ clips }) => clips > 0);
  const total = sum(tested.map(({ clips }) => clips));
  const right = Math.round(sum(tested.map(({ clips, recall }) => clips * (recall ?? 0))));
  const unpredicted = tested.filter(({ precision }) => precision === null);
  const unfound = tested.filter(({ recall, precision }) => recall === 0 && precision !== null);
  const untested = perClass.filter(({ clips }) => clips === 0);
  const notices: string[] = [];
  if (unpredicted.length > 0) notices.push(`never predicted on the test ${unit}s: ${named(unpredicted)}`);
  if (unfound.length > 0) notices.push(`never found, only predicted wrongly: ${named(unfound)}`);
  if (untested.length > 0) notices.push(`not tested, for lack of a test ${unit}: ${named(untested)}`);
  if (tested.length > 1 && right <= Math.round(majorityAccuracy * total)) {
    const largest = tested.reduce((most, one) => (one.clips > most.clips ? one : most));
    notices.push(
      `the model does no better than always saying ${named([largest])}, which scores ${formatPercent(majorityAccuracy)}`,
    );
  }
  return notices;
}

function named(classes: Scores['perClass']): string {
  const shown = classes.slice(0, SHOWN_CLASSES).map(({ className }) => JSON.stringify(className));
  return shown.join(', ') + (classes.length > SHOWN_CLASSES ? ` and ${classes.length - SHOWN_CLASSES} more` : '');
}

/** "95.0% (88.8% to 97.8%)". */
export function formatAccuracy(accuracy: number, { low, high }: Scores['interval']): string {
  return `${formatPercent(accuracy)} (${formatPercent(low)} to ${formatPercent(high)})`;
}
