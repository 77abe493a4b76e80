/** Which clips an epoch draws, and their inputs. */
import { range, sum } from '../common/arrays.js';
import { Random } from '../common/random.js';
import type { Dataset } from '../data/dataset.js';
import type { Augmentation } from '../data/prepare/augment.js';
import { clipPreparer, type Preparer, type Preprocessing } from '../data/prepare/preprocess.js';
import { inputSpec, type Model } from '../model/model.js';
import type { Schedule } from './config.js';
import type { Example } from './examples.js';
import type { Batch } from './step.js';

/** Classes count as unequal once the largest is this many times the smallest. */
const UNEQUAL = 1.5;
/** Neighbouring windows are nearly the same, so an epoch takes no more than this many of them. */
const MOST_WINDOWS = 2000;
/** Drawing the background as rarely as each event would teach false alarms. */
const WINDOW_BALANCE = 0.5;
/** Beyond any epoch's repeats of one clip. */
const TWINS = 2 ** 30;
const KEPT_BYTES = 128 * 2 ** 20;

export interface Draw extends Example {
  /** How often the epoch has drawn this clip before. */
  repeat?: number;
}

/** The same clip, augmented otherwise. */
export function twinOf(draw: Draw): Draw {
  return { ...draw, repeat: TWINS + (draw.repeat ?? 0) };
}

export function epochSize({ preprocessing }: Model, { epochClips }: Schedule, clips: number): number {
  const [fewest, most] = epochClips ?? [1, preprocessing?.window ? MOST_WINDOWS : clips];
  return Math.min(most, Math.max(fewest, clips));
}

/** A list for each of the model's classes. */
export function byClass({ classNames }: Model, examples: readonly Example[]): Example[][] {
  const lists = classNames.map((): Example[] => []);
  for (const example of examples) lists[example.label].push(example);
  return lists;
}

/** An epoch's clips in random order: each clip once, unless the epoch has another size or the classes are unequal. */
export function drawEpoch(model: Model, schedule: Schedule, examples: readonly Example[], random: Random): Draw[] {
  const shuffled = random.shuffled(examples);
  const classes = byClass(model, shuffled)
    .filter(({ length }) => length > 0)
    .sort((left, right) => left.length - right.length);
  const unequal = classes[classes.length - 1].length >= UNEQUAL * classes[0].length;
  const balance = unequal ? (schedule.balance ?? (model.preprocessing?.window ? WINDOW_BALANCE : 1)) : 0;
  const size = epochSize(model, schedule, examples.length);
  if (balance === 0 && size === examples.length) return shuffled;

  const shares = classes.map(({ length }) => length ** (1 - balance));
  const total = sum(shares);
  // A random start rounds each class's quota up or down fairly.
  let end = random.uniform();
  const draws = classes.flatMap((members, at) => {
    const start = Math.floor(end);
    end += (size * shares[at]) / total;
    const quota = (at === classes.length - 1 ? size : Math.floor(end)) - start;
    return range(quota).map((draw) => ({
      ...members[draw % members.length],
      repeat: Math.floor(draw / members.length),
    }));
  });
  return random.shuffled(draws);
}

/** The fewest batches of at most `size`, as even as can be: a last batch of one clip would upset batch norm. */
export function evenBatches<Item>(items: readonly Item[], size: number): Item[][] {
  const count = Math.ceil(items.length / size);
  const start = (batch: number) => Math.floor((batch * items.length) / count);
  return range(count).map((batch) => items.slice(start(batch), start(batch + 1)));
}

/** At most `most` of the examples, evenly spread. */
export function thinned(examples: readonly Example[], most: number): Example[] {
  const count = Math.min(most, examples.length);
  return range(count).map((at) => examples[Math.floor((at * examples.length) / count)]);
}

/** With `varied`, each clip is augmented by the random stream that `seeds`, its index and its repeat name. */
export function readBatch(
  model: Model,
  dataset: Dataset,
  draws: readonly Draw[],
  varied?: { augmentation: Augmentation; seeds: number[] },
): Batch {
  const inputs = draws.map(({ index, repeat }) => {
    const stream = repeat ? [index, repeat] : [index];
    const variation = varied && { augmentation: varied.augmentation, random: new Random(...varied.seeds, ...stream) };
    return preparerOf(model, dataset, index).prepare(variation);
  });
  return { inputs, labels: draws.map(({ label }) => label) };
}

const kept = new WeakMap<Preprocessing, { dataset: Dataset; bytes: number; preparers: Map<number, Preparer> }>();

/** Reading and aligning a clip costs as much as a small network's step on it, so the result is kept while there is room. */
function preparerOf(model: Model, dataset: Dataset, index: number): Preparer {
  const { preprocessing } = model;
  if (!preprocessing) return clipPreparer(dataset.read(index), inputSpec(model));
  const known = kept.get(preprocessing);
  const store = known?.dataset === dataset ? known : { dataset, bytes: 0, preparers: new Map<number, Preparer>() };
  kept.set(preprocessing, store);
  const preparer = store.preparers.get(index) ?? clipPreparer(dataset.read(index), inputSpec(model));
  if (!store.preparers.has(index) && store.bytes + preparer.bytes <= KEPT_BYTES) {
    store.preparers.set(index, preparer);
    store.bytes += preparer.bytes;
  }
  return preparer;
}
