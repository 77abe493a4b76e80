/** From the labels that files give to a data set's list of classes. */
import { sortNaturally } from '../../common/text.js';
import { NTU_CLASSES } from '../readers/class-names.js';
import { parseNtuName } from '../readers/ntu.js';
import type { ClipRecord } from '../storage/scan.js';
import { classKey, numberNames } from './labels.js';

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
