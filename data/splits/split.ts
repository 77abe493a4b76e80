/** Which clips train, which validate and which test. */
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { Random } from '../../common/random.js';
import type { Dataset, Split } from '../dataset.js';

const HOLD_OUT_FRACTION = 0.2;
const HOLD_OUT_SEED = 0;

const ALIASES: Record<string, string> = {
  xsub: 'crosssubject',
  cs: 'crosssubject',
  csub: 'crosssubject',
  xview: 'crossview',
  cv: 'crossview',
  xset: 'crosssetup',
  xsetup: 'crosssetup',
  cset: 'crosssetup',
};

export interface SelectedSplit extends Split {
  name: string;
  /** False where the data does not say which clips test: `test` is then a hold-out, or empty for the split "all". */
  defined: boolean;
}

function canonical(name: string): string {
  const plain = name.toLowerCase().replace(/[-_ ]/g, '');
  return Object.hasOwn(ALIASES, plain) ? ALIASES[plain] : plain;
}

/**
 * The split of that name, or the data set's first. Two more always exist: "hold-out", the default for data without
 * a split, tests on a fixed fifth of each class, and "all" trains on every clip. Either half may be empty.
 */
export function selectSplit(dataset: Dataset, name?: string): SelectedSplit {
  const names = Object.keys(dataset.splits);
  const wanted = canonical(name ?? names[0] ?? 'hold-out');
  const found = names.find((own) => canonical(own) === wanted);
  if (found !== undefined) return { name: found, defined: true, ...dataset.splits[found] };
  const all = range(dataset.clips.length);
  if (wanted === 'all') return { name: 'all', defined: false, train: all, test: [] };
  if (wanted === 'holdout') {
    const { train, validation } = holdOutValidation(dataset, all, HOLD_OUT_FRACTION, HOLD_OUT_SEED);
    return { name: 'hold-out', defined: false, train, test: validation };
  }
  throw new InputError(`${dataset.source}: has no split "${name}"; choose ${[...names, 'hold-out'].join(', ')} or all`);
}

/**
 * Sets aside about `fraction` of each class. Every class keeps a clip to train on, so `validation` is empty when no
 * class has two. Unlabelled clips stay in `train`.
 */
export function holdOutValidation(
  dataset: Dataset,
  train: readonly number[],
  fraction: number,
  seed: number,
): { train: number[]; validation: number[] } {
  const byLabel = dataset.classNames.map((): number[] => []);
  for (const index of train) {
    const { label } = dataset.clips[index];
    if (label !== undefined) byLabel[label].push(index);
  }
  const held = new Set<number>();
  // Rounding is carried from class to class, so that many small classes still add up to the fraction.
  let wanted = 0;
  byLabel.forEach((members, label) => {
    if (members.length < 2) return;
    wanted += fraction * members.length;
    const count = Math.min(members.length - 1, Math.ceil(wanted - held.size - 1e-9));
    for (const index of new Random(seed, label).shuffled(members).slice(0, Math.max(0, count))) held.add(index);
  });
  return { train: train.filter((index) => !held.has(index)), validation: train.filter((index) => held.has(index)) };
}

export type Role = 'train' | 'validation' | 'test';

/** The role that a word such as "train" or "val" gives a folder, a file or an array. */
export function roleNamed(word: string): Role | undefined {
  if (/^train(ing)?$/i.test(word)) return 'train';
  if (/^(val|valid|validation|dev)$/i.test(word)) return 'validation';
  return /^test(ing)?$/i.test(word) ? 'test' : undefined;
}

/** The role that a word in a name gives it, as in "kinetics_val" or "x_train". */
export function roleIn(name: string): Role | undefined {
  return name
    .split(/[^a-z]+/i)
    .map(roleNamed)
    .find(Boolean);
}

/** For each split that a clip belongs to, its role there. */
export type Roles = Record<string, Role>;

/**
 * Gathers the clips' roles into splits. Validation clips test where nothing else does, as in ST-GCN's `val_data.npy`;
 * beside test clips they give a second split, "NAME-val".
 */
export function gatherSplits(roles: readonly (Roles | undefined)[]): Record<string, Split> {
  const groups = new Map<string, Record<Role, number[]>>();
  roles.forEach((own, index) => {
    for (const [name, role] of Object.entries(own ?? {})) {
      const group = groups.get(name) ?? { train: [], validation: [], test: [] };
      groups.set(name, group);
      group[role].push(index);
    }
  });
  const splits = new Map<string, Split>();
  for (const [name, { train, validation, test }] of groups) {
    splits.set(name, { train, test: test.length > 0 ? test : validation });
    if (test.length > 0 && validation.length > 0) splits.set(`${name}-val`, { train, test: validation });
  }
  return Object.fromEntries(splits);
}
