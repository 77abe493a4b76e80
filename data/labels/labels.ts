/** Class names, and how a data set's labels become a model's. */
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Dataset } from '../dataset.js';

export const MAX_CLASSES = 100_000;
const SHOWN_NAMES = 8;

/** "0", "1", …: the names of classes that have none. */
export function numberNames(count: number): string[] {
  return range(count).map(String);
}

function areNumbers(names: readonly string[]): boolean {
  return names.every((name, index) => name === String(index));
}

/** Names that differ only in letter case or in spacing are one class. */
export function classKey(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_]+/g, ' ')
    .trim();
}

/** A spreadsheet's cell that would be a formula is kept as text by an apostrophe, which is no part of the label. */
export function labelText(cell: string): string {
  return cell.startsWith("'") ? cell.replace(/^'(?='*[-=+@])/, '') : cell;
}

export function listNames(names: readonly string[]): string {
  const shown = names.slice(0, SHOWN_NAMES).map((name) => `"${name}"`);
  return shown.join(', ') + (names.length > SHOWN_NAMES ? ` and ${names.length - SHOWN_NAMES} more` : '');
}

/**
 * Each clip's label as an index into a model's classes; undefined for an unlabelled clip. Classes are matched by name.
 * Where either side has only numbers, they are matched by position, if the data's positions can be trusted: the files
 * number their classes, or there are as many as the model has.
 */
export function labelsFor(dataset: Dataset, modelClassNames: readonly string[]): (number | undefined)[] {
  const { classNames, clips } = dataset;
  const used = [...new Set(clips.flatMap(({ label }) => label ?? []))];
  const modelIndex = new Map(modelClassNames.map((name, index) => [classKey(name), index]));
  const byName = classNames.map((name) => modelIndex.get(classKey(name)));
  const unknown = used.filter((label) => byName[label] === undefined);
  if (unknown.length === 0) return clips.map(({ label }) => (label === undefined ? undefined : byName[label]));

  const unnamed = areNumbers(modelClassNames) || areNumbers(classNames);
  const trusted = dataset.numberedClasses || classNames.length === modelClassNames.length;
  if (unnamed && trusted && used.every((label) => label < modelClassNames.length)) {
    return clips.map(({ label }) => label);
  }
  const outside = unnamed && trusted ? used.filter((label) => label >= modelClassNames.length) : unknown;
  const advice =
    areNumbers(modelClassNames) && !trusted ? '; name them with "import MODEL --class-names FILE --out NEW"' : '';
  throw new InputError(
    `${dataset.source}: has clips labelled ${listNames(outside.map((label) => classNames[label]))}; ` +
      `the model's ${modelClassNames.length} classes are ${listNames(modelClassNames)}${advice}`,
  );
}
