/** The labelled clips of a run, divided into training, validation and test. */
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import type { Dataset } from '../data/dataset.js';
import { labelsFor } from '../data/labels/labels.js';
import { type GroupKind, holdOutGroups, holdOutValidation } from '../data/splits/hold-out.js';
import { selectSplit } from '../data/splits/split.js';
import type { Recipe } from './config.js';

export interface Example {
  /** Into the data set's clips. */
  index: number;
  /** Into the model's classes. */
  label: number;
}

export interface Examples {
  dataset: Dataset;
  split: string;
  train: Example[];
  validation: Example[];
  test: Example[];
  /** What validation holds out whole. */
  heldOut: GroupKind | 'clip';
}

/** Validation clips come out of the training clips, and depend only on the data, the split and `rule`. */
export function divideExamples(
  dataset: Dataset,
  classNames: readonly string[],
  splitName: string | undefined,
  rule: Recipe['validation'],
  { onNotice }: Observer = {},
): Examples {
  const labels = labelsFor(dataset, classNames);
  const labelled = (indices: readonly number[]) =>
    indices.flatMap((index) => {
      const label = labels[index];
      return label === undefined ? [] : [{ index, label }];
    });
  if (labels.every((label) => label === undefined)) {
    throw new InputError(`${dataset.source}: no clip has a label; give a file of labels with --labels`);
  }
  const split = selectSplit(dataset, splitName);
  const held = holdOut(dataset, split.train, rule);
  const [train, validation, test] = [held.train, held.validation, split.test].map(labelled);
  if (train.length === 0) {
    throw new InputError(
      `${dataset.source}: the split "${split.name}" leaves no labelled clip to train on; choose another with --split, such as hold-out`,
    );
  }
  const unlabelled = split.train.length + split.test.length - train.length - validation.length - test.length;
  if (unlabelled > 0) onNotice?.(`clips without a label are left out: ${unlabelled}`);
  return { dataset, split: split.name, train, validation, test, heldOut: held.by };
}

function holdOut(dataset: Dataset, train: number[], rule: Recipe['validation']): ReturnType<typeof holdOutGroups> {
  const { fraction, seed, idContains, by = 'clip' } = rule;
  if (idContains === undefined) {
    if (by === 'clip') return { ...holdOutValidation(dataset, train, fraction, seed), by };
    return holdOutGroups(dataset, train, fraction, seed, by === 'auto' ? undefined : by);
  }
  const held = (index: number) => dataset.clips[index].id.includes(idContains);
  if (!train.some(held)) {
    throw new InputError(
      `${dataset.source}: no training clip's id contains "${idContains}", as validation.idContains asks`,
    );
  }
  return { train: train.filter((index) => !held(index)), validation: train.filter(held), by: 'clip' };
}

/** The same examples, with those for validation among those to train on. */
export function withoutValidation(examples: Examples): Examples {
  const train = [...examples.train, ...examples.validation].sort((left, right) => left.index - right.index);
  return { ...examples, train, validation: [] };
}

/** The clips that judge a model: the validation clips, or the training clips where the data is too small to have any. */
export function judgingClips({ train, validation }: Examples): Example[] {
  return validation.length > 0 ? validation : train;
}
