/** Sets some clips aside: one by one, or as whole subjects, cameras or recordings. Every class keeps clips to train on. */
import { sum } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import type { Dataset } from '../dataset.js';

/** What is held out whole, the strictest first. */
export const GROUP_KINDS = ['subject', 'camera', 'recording'] as const;

export type GroupKind = (typeof GROUP_KINDS)[number];

/** Unless a kind is asked for, groups may take this much of all clips: one subject of three, and not one camera of two. */
const LARGEST_SHARE = 0.4;
const LARGEST_SHARE_OF_CLASS = 0.5;

type Labelled = Pick<Dataset, 'clips'>;

export interface HeldOut {
  train: number[];
  validation: number[];
}

/**
 * Sets aside about `fraction` of each class. Every class keeps a clip to train on, so `validation` is empty when no
 * class has two. Unlabelled clips stay in `train`. Stored models rely on this choice staying as it is.
 */
export function holdOutValidation(
  dataset: Labelled,
  train: readonly number[],
  fraction: number,
  seed: number,
): HeldOut {
  const byLabel: number[][] = [];
  for (const index of train) {
    const { label } = dataset.clips[index];
    if (label === undefined) continue;
    byLabel[label] ??= [];
    byLabel[label].push(index);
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
  return divided(train, held);
}

/**
 * Sets aside about `fraction` of the clips as whole groups of the first kind that allows it, trying `wanted` first and
 * at any cost in clips. `by` says which it was: "clip" where the data tells of no groups. A recording is never divided
 * for want of another, so `validation` may be empty.
 */
export function holdOutGroups(
  dataset: Labelled,
  train: readonly number[],
  fraction: number,
  seed: number,
  wanted?: GroupKind,
): HeldOut & { by: GroupKind | 'clip' } {
  for (const by of wanted ? [wanted, ...GROUP_KINDS] : GROUP_KINDS) {
    const groups = groupsOf(dataset, train, by);
    if (groups.length === train.length) continue;
    const held = chooseGroups(dataset, new Random(seed).shuffled(groups), fraction, by === wanted);
    if (held.size > 0 || by === 'recording') return { ...divided(train, held), by };
  }
  return { ...holdOutValidation(dataset, train, fraction, seed), by: 'clip' };
}

/** A clip that has no such group goes with its recording, or else stands alone. */
function groupsOf({ clips }: Labelled, indices: readonly number[], kind: GroupKind): number[][] {
  if (indices.every((index) => clips[index][kind] === undefined)) return indices.map((index) => [index]);
  const groups = new Map<string | number, number[]>();
  for (const index of indices) {
    const { [kind]: name, recording } = clips[index];
    const key = name !== undefined ? `group ${name}` : recording !== undefined ? `recording ${recording}` : index;
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(index);
  }
  return [...groups.values()];
}

/** For each class, the rarest first, takes the groups in their order while they bring it nearer to its share. */
function chooseGroups(dataset: Labelled, groups: number[][], fraction: number, atAnyCost: boolean): Set<number> {
  const totals = classCounts(dataset, groups.flat());
  const counts = groups.map((group) => classCounts(dataset, group));
  const taken = new Map<number, number>();
  const held = new Set<number>();
  const most = (total: number, share: number) => (atAnyCost ? total - 1 : Math.max(share, fraction) * total);
  const room = most(sum(groups.map(({ length }) => length)), LARGEST_SHARE);
  const fits = (at: number) =>
    held.size + groups[at].length <= room &&
    [...counts[at]].every(
      ([label, count]) => (taken.get(label) ?? 0) + count <= most(totals.get(label) ?? 0, LARGEST_SHARE_OF_CLASS),
    );
  for (const [label, total] of fraction > 0 ? [...totals].sort((left, right) => left[1] - right[1]) : []) {
    groups.forEach((group, at) => {
      const [have, more] = [taken.get(label) ?? 0, counts[at].get(label) ?? 0];
      const helps = more > 0 && (have === 0 || have + more / 2 < fraction * total);
      if (!helps || held.has(group[0]) || !fits(at)) return;
      for (const index of group) held.add(index);
      for (const [own, count] of counts[at]) taken.set(own, (taken.get(own) ?? 0) + count);
    });
  }
  return held;
}

/** How many of these clips each class has. */
export function classCounts({ clips }: Labelled, indices: readonly number[]): Map<number, number> {
  const counts = new Map<number, number>();
  for (const index of indices) {
    const { label } = clips[index];
    if (label !== undefined) counts.set(label, (counts.get(label) ?? 0) + 1);
  }
  return counts;
}

function divided(all: readonly number[], held: Set<number>): HeldOut {
  return { train: all.filter((index) => !held.has(index)), validation: all.filter((index) => held.has(index)) };
}
