/** The labelled clips of a run, divided into training, validation and test, and batches of them. */
import { range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { Random } from '../common/random.js';
import type { Dataset } from '../data/dataset.js';
import { labelsFor } from '../data/labels/labels.js';
import type { Augmentation } from '../data/prepare/augment.js';
import { prepareClip } from '../data/prepare/preprocess.js';
import { holdOutValidation, selectSplit } from '../data/splits/split.js';
import { inputSpec, type Model } from '../model/model.js';
import type { Recipe } from './config.js';
import type { Batch } from './step.js';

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
  return { dataset, split: split.name, train, validation, test };
}

function holdOut(dataset: Dataset, train: number[], { fraction, seed, idContains }: Recipe['validation']) {
  if (idContains === undefined) return holdOutValidation(dataset, train, fraction, seed);
  const held = (index: number) => dataset.clips[index].id.includes(idContains);
  if (!train.some(held)) {
    throw new InputError(
      `${dataset.source}: no training clip's id contains "${idContains}", as validation.idContains asks`,
    );
  }
  return { train: train.filter((index) => !held(index)), validation: train.filter(held) };
}

/** The fewest batches of at most `size`, as even as can be: a last batch of one clip would upset batch norm. */
export function evenBatches(examples: readonly Example[], size: number): Example[][] {
  const count = Math.ceil(examples.length / size);
  const start = (batch: number) => Math.floor((batch * examples.length) / count);
  return range(count).map((batch) => examples.slice(start(batch), start(batch + 1)));
}

/** With `varied`, each clip is augmented by the random stream that `seeds` and its index name. */
export function readBatch(
  model: Model,
  dataset: Dataset,
  examples: readonly Example[],
  varied?: { augmentation: Augmentation; seeds: number[] },
): Batch {
  const inputs = examples.map(({ index }) => {
    const variation = varied && { augmentation: varied.augmentation, random: new Random(...varied.seeds, index) };
    return prepareClip(dataset.read(index), inputSpec(model), variation);
  });
  return { inputs, labels: examples.map(({ label }) => label) };
}
