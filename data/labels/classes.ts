/** From the labels that files give to a data set's list of classes. */
import { InputError } from '../../common/errors.js';
import { sortNaturally } from '../../common/text.js';
import type { Dataset } from '../dataset.js';
import { NTU_CLASSES } from '../readers/class-names.js';
import { parseNtuName } from '../readers/ntu.js';
import type { ClipRecord } from '../storage/scan.js';
import { classKey, listNames, numberNames } from './labels.js';

/** Grades such as 0.5 and 1.5 may be classes. */
const MOST_GRADES = 10;
const FEW_CLASSES = 4;

/** Numbered labels keep their numbers, so that they mean the same in any subset. Named ones are sorted. */
export function settleClasses(records: ClipRecord[], given: string[] = []) {
  const labels = records.map(({ label }) => label ?? undefined);
  const ofFrames = new Set(records.flatMap(({ timeline }) => [...new Set(timeline?.labels)].filter(Boolean)));
  const present = [...labels.filter((label) => label !== undefined), ...ofFrames];
  if (present.every((label) => typeof label === 'number')) {
    const count = present.reduce((most, label) => Math.max(most, label + 1), given.length);
    const isNtu =
      present.length > 0 &&
      records.every(({ id, label }) => typeof label !== 'number' || parseNtuName(id)?.action === label + 1);
    const classNames = isNtu
      ? NTU_CLASSES.slice(0, count > 60 ? 120 : 60)
      : [...given, ...numberNames(count).slice(given.length)];
    return {
      classNames,
      numberedClasses: true,
      labels: labels.map((label) => (typeof label === 'number' ? label : undefined)),
    };
  }
  const nameOf = (label: string | number) =>
    typeof label === 'number' ? (given[label] ?? String(label)) : label.normalize('NFC');
  const spellings = new Map(
    present
      .map(nameOf)
      .reverse()
      .map((name) => [classKey(name), name]),
  );
  const classNames = sortNaturally([...spellings.values()], (name) => name);
  const indices = new Map(classNames.map((name, index) => [classKey(name), index]));
  const indexOf = (label?: string | number) => (label === undefined ? undefined : indices.get(classKey(nameOf(label))));
  return { classNames, numberedClasses: false, labels: labels.map(indexOf) };
}

/**
 * Refuses to train on labels that are rather the clips' names or a measurement. With `oneSuffices`, a class may have one
 * clip: a recording gives many windows, and a model that is fine-tuned knows its classes.
 */
export function checkClasses({ source, clips, classNames, numberedClasses }: Dataset, oneSuffices: boolean): void {
  const fail = (problem: string, names: string[]) =>
    new InputError(
      `${source}: ${problem}: ${listNames(names)}. Say where the labels are with --label-from folder, ` +
        '--label-from COLUMN or --labels FILE',
    );
  const fractions = classNames.filter((name) => /^-?\d*[.,]\d*[1-9]\d*(e[-+]?\d+)?$/i.test(name));
  if (fractions.length > MOST_GRADES || fractions.some((name) => /[.,]\d{3}/.test(name)))
    throw fail('its classes are measurements', fractions);
  const labels = clips.flatMap(({ label }) => label ?? []);
  const used = [...new Set(labels)].map((label) => classNames[label]);
  if (!oneSuffices && !numberedClasses && used.length >= FEW_CLASSES && used.length > 0.75 * labels.length)
    throw fail(`its ${labels.length} clips have ${used.length} classes, too many to learn`, used);
}
