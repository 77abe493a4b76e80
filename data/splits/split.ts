/** Which clips train, which validate and which test. */
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { sortNaturally } from '../../common/text.js';
import type { ClipInfo, Dataset, Split } from '../dataset.js';
import { classCounts, holdOutGroups, holdOutValidation } from './hold-out.js';

export { holdOutValidation };

const HOLD_OUT_FRACTION = 0.2;
const SEED = 0;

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
  /** False where the data does not say which clips test: `test` is then chosen here, or empty for the split "all". */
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
  if (found !== undefined) {
    const { train, test } = dataset.splits[found];
    return { name: found, defined: isStated(dataset.splits[found]), train, test };
  }
  const all = range(dataset.clips.length);
  if (wanted === 'all') return { name: 'all', defined: false, train: all, test: [] };
  if (wanted === 'holdout') return { name: 'hold-out', defined: false, ...holdOut(dataset) };
  const choices = [...new Set([...names, 'hold-out'])].join(', ');
  const cause = wanted === 'crosssubject' ? ', which needs two subjects who share a class' : '';
  throw new InputError(`${dataset.source}: has no split "${name}"${cause}; choose ${choices} or all`);
}

/** Every clip, or the test clips of `split`; of those, the first `limit`. */
export function clipsToClassify(
  dataset: Dataset,
  { split = 'all', limit }: { split?: string; limit?: number },
): number[] {
  const { name, train, test } = selectSplit(dataset, split);
  const clips = name === 'all' ? train : test;
  if (clips.length === 0) throw new InputError(`${dataset.source}: the split "${name}" has no test clips`);
  return clips.slice(0, limit);
}

/** The people tracked in one recording stay together. */
function holdOut(dataset: Dataset): Split {
  if (dataset.clips.some(({ track }) => track !== undefined)) return holdOutRecordings(dataset);
  const { train, validation } = holdOutValidation(dataset, range(dataset.clips.length), HOLD_OUT_FRACTION, SEED);
  return { train, test: validation };
}

/** Tests on whole recordings, about a fifth of each class. */
export function holdOutRecordings(dataset: Pick<Dataset, 'clips'>): Split {
  const all = range(dataset.clips.length);
  const { train, validation } = holdOutGroups(dataset, all, HOLD_OUT_FRACTION, SEED, 'recording');
  return { train, test: validation };
}

/**
 * Adds "cross-subject" after the data's own splits, where the clips show two subjects or more. Odd subjects train;
 * where they are not numbered, every second one in the order of their names. If that would leave a class untrained,
 * the subjects are halved class by class. A clip of an unknown subject trains.
 */
export function withSubjectSplit(splits: Record<string, Split>, clips: ClipInfo[]): Record<string, Split> {
  const subjects = sortNaturally([...new Set(clips.flatMap(({ subject }) => subject ?? []))], (name) => name);
  if (subjects.length < 2 || Object.keys(splits).some((name) => canonical(name) === 'crosssubject')) return splits;
  const digits = subjects.map((name) => /(\d)\D*$/.exec(name)?.[1]);
  const even = subjects.filter((_, at) => Number(digits[at]) % 2 === 0);
  const numbered = !digits.includes(undefined) && even.length > 0 && even.length < subjects.length;
  const tested = new Set<string | undefined>(numbered ? even : subjects.filter((_, at) => at % 2 === 1));
  const all = range(clips.length);
  let train = all.filter((index) => !tested.has(clips[index].subject));
  let test = all.filter((index) => tested.has(clips[index].subject));
  if (classCounts({ clips }, train).size < classCounts({ clips }, all).size) {
    const halves = holdOutGroups({ clips }, all, 0.5, SEED, 'subject');
    if (halves.by !== 'subject') return splits;
    [train, test] = [halves.train, halves.validation];
  }
  return { ...splits, 'cross-subject': madeHere({ train, test }) };
}

/** Marks a split that the files do not state. */
export function madeHere(split: Split): Split & { made: true } {
  return { ...split, made: true };
}

export function isStated(split: Split): boolean {
  return !('made' in split);
}

/** The first split that the files themselves state. */
export function statedSplit({ splits }: Dataset): string | undefined {
  return Object.keys(splits).find((name) => isStated(splits[name]));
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
